package eventfile

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"strings"

	"crmon/internal/decode"
)

// ambiguousDateError says that the dates so far can be read in several orders.
type ambiguousDateError struct {
	where   string
	example []byte
	orders  decode.DateOrder
}

func (e *ambiguousDateError) Error() string {
	var choices []string
	for order := decode.DayFirst; order <= decode.YearFirst; order <<= 1 {
		if e.orders&order != 0 {
			choices = append(choices, fmt.Sprintf("--time-format '%s' (%s)", datePattern(order, e.example), orderWords[order]))
		}
	}
	return fmt.Sprintf("dates such as %q in %s are ambiguous; give %s, or --time-field none to do without times", decode.Excerpt(e.example, 40), e.where, strings.Join(choices, " or "))
}

// datePattern returns the strftime pattern that reads dates like the example in one order.
func datePattern(order decode.DateOrder, example []byte) string {
	pattern := map[decode.DateOrder]string{decode.DayFirst: "%d/%m/%y", decode.MonthFirst: "%m/%d/%y", decode.YearFirst: "%y/%m/%d"}[order]
	if longYear().Match(example) {
		pattern = strings.Replace(pattern, "%y", "%Y", 1)
	}
	if !bytes.Contains(example, []byte("/")) {
		pattern = strings.ReplaceAll(pattern, "/", "-")
	}
	return pattern
}

// narrowed returns the orders, of those still open (0 for all), that a date leaves open.
// A date that contradicts the others leaves them as they are, and will be unreadable.
func narrowed(open decode.DateOrder, date []byte) decode.DateOrder {
	orders := decode.OrdersOf(date)
	if open == 0 {
		return orders
	}
	return cmp.Or(open&orders, open)
}

func isSettled(orders decode.DateOrder) bool { return bits.OnesCount8(uint8(orders)) == 1 }

// settleOrder finds whether the day or the month comes first in dates such as 01/12/2026.
func (p *plan) settleOrder(c column, o FileOptions) error {
	if p.Times.Format > decode.RFC3339 || p.Times.Pattern != "" {
		return nil
	}
	var open, seen decode.DateOrder
	var example []byte
	contradicted := false
	for _, value := range c.values {
		if orders := decode.OrdersOf(value); orders != 0 {
			if open, seen = narrowed(open, value), seen|orders; example == nil {
				example = value
			}
			contradicted = contradicted || open&orders == 0
		}
	}
	switch m := orderInName().FindStringSubmatch(c.label); {
	case open == 0:
	case len(p.timeParts) > 0 && p.timeParts[0].separator == '-', m != nil && m[1]+m[2] == "":
		p.Times.Order = decode.YearFirst
	case m != nil && m[1] != "":
		p.Times.Order = decode.DayFirst
	case m != nil:
		p.Times.Order = decode.MonthFirst
	case isSettled(open) && !contradicted:
		p.Times.Order = open
	case o.order != 0 && !contradicted:
		p.Times.Order = o.order
	case !o.findOrder || contradicted:
		return &ambiguousDateError{p.describe(p.index[timeField]), example, seen}
	}
	return nil
}
