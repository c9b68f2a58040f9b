package eventfile

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"strings"

	"crmon/internal/input/message"
)

// ambiguousDateError says that the dates so far can be read in several orders.
type ambiguousDateError struct {
	where   string
	example []byte
	orders  message.DateOrder
}

func (e *ambiguousDateError) Error() string {
	var choices []string
	for order := message.DayFirst; order <= message.YearFirst; order <<= 1 {
		if e.orders&order != 0 {
			choices = append(choices, fmt.Sprintf("--time-format '%s' (%s)", datePattern(order, e.example), orderWords[order]))
		}
	}
	return fmt.Sprintf("dates such as %q in %s are ambiguous; give %s, or --time-field none to do without times", message.Excerpt(e.example, 40), e.where, strings.Join(choices, " or "))
}

// datePattern returns the strftime pattern that reads dates like the example in one order.
func datePattern(order message.DateOrder, example []byte) string {
	pattern := map[message.DateOrder]string{message.DayFirst: "%d/%m/%y", message.MonthFirst: "%m/%d/%y", message.YearFirst: "%y/%m/%d"}[order]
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
func narrowed(open message.DateOrder, date []byte) message.DateOrder {
	orders := message.OrdersOf(date)
	if open == 0 {
		return orders
	}
	return cmp.Or(open&orders, open)
}

func isSettled(orders message.DateOrder) bool { return bits.OnesCount8(uint8(orders)) == 1 }

// settleOrder finds whether the day or the month comes first in dates such as 01/12/2026.
func (p *plan) settleOrder(c column, o FileOptions) error {
	if p.Times.Format > message.RFC3339 || p.Times.Pattern != "" {
		return nil
	}
	var open, seen message.DateOrder
	var example []byte
	contradicted := false
	for _, value := range c.values {
		if orders := message.OrdersOf(value); orders != 0 {
			if open, seen = narrowed(open, value), seen|orders; example == nil {
				example = value
			}
			contradicted = contradicted || open&orders == 0
		}
	}
	switch m := orderInName().FindStringSubmatch(c.label); {
	case open == 0:
	case len(p.timeParts) > 0 && p.timeParts[0].separator == '-', m != nil && m[1]+m[2] == "":
		p.Times.Order = message.YearFirst
	case m != nil && m[1] != "":
		p.Times.Order = message.DayFirst
	case m != nil:
		p.Times.Order = message.MonthFirst
	case isSettled(open) && !contradicted:
		p.Times.Order = open
	case o.order != 0 && !contradicted:
		p.Times.Order = o.order
	case !o.findOrder || contradicted:
		return &ambiguousDateError{p.describe(p.index[timeField]), example, seen}
	}
	return nil
}
