package guess

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"strings"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

// AmbiguousDateError says that the dates so far can be read in several orders.
type AmbiguousDateError struct {
	where   string
	example []byte
	orders  value.DateOrder
}

func (e *AmbiguousDateError) Error() string {
	var choices []string
	for order := value.DayFirst; order <= value.YearFirst; order <<= 1 {
		if e.orders&order != 0 {
			choices = append(choices,
				fmt.Sprintf("--time-format '%s' (%s)", datePattern(order, e.example), orderWords[order]))
		}
	}
	return fmt.Sprintf("dates such as %q in %s are ambiguous; give %s, or --time-field none to do without times",
		value.Excerpt(e.example, 40), e.where, strings.Join(choices, " or "))
}

// datePattern returns the strftime pattern that reads dates like the example in one order.
func datePattern(order value.DateOrder, example []byte) string {
	pattern := map[value.DateOrder]string{
		value.DayFirst:   "%d/%m/%y",
		value.MonthFirst: "%m/%d/%y",
		value.YearFirst:  "%y/%m/%d",
	}[order]
	if longYear().Match(example) {
		pattern = strings.Replace(pattern, "%y", "%Y", 1)
	}
	if !bytes.Contains(example, []byte("/")) {
		pattern = strings.ReplaceAll(pattern, "/", "-")
	}
	return pattern
}

// NarrowOrders returns the orders, of those still open (0 for all), that a date leaves open.
// A date that contradicts the others leaves them as they are, and will be unreadable.
func NarrowOrders(open value.DateOrder, date []byte) value.DateOrder {
	orders := value.OrdersOf(date)
	if open == 0 {
		return orders
	}
	return cmp.Or(open&orders, open)
}

// IsOneOrder reports whether just one order is left.
func IsOneOrder(orders value.DateOrder) bool { return bits.OnesCount8(uint8(orders)) == 1 }

// findOrder finds whether the day or the month comes first in dates such as 01/12/2026.
func (p *Plan) findOrder(c Column, o Options) error {
	if p.Times.Format > value.RFC3339 || p.Times.Pattern != "" {
		return nil
	}
	var open, seen value.DateOrder
	var example []byte
	contradicted := false
	for _, cell := range c.Values {
		if orders := value.OrdersOf(cell); orders != 0 {
			open = NarrowOrders(open, cell)
			seen = seen | orders
			if example == nil {
				example = cell
			}
			contradicted = contradicted || open&orders == 0
		}
	}
	switch m := orderInName().FindStringSubmatch(c.Label); {
	case open == 0:
	case len(p.timeParts) > 0 && p.timeParts[0].separator == '-', m != nil && m[1]+m[2] == "":
		p.Times.Order = value.YearFirst
	case m != nil && m[1] != "":
		p.Times.Order = value.DayFirst
	case m != nil:
		p.Times.Order = value.MonthFirst
	case IsOneOrder(open) && !contradicted:
		p.Times.Order = open
	case o.Order != 0 && !contradicted:
		p.Times.Order = o.Order
	case !o.FindOrder || contradicted:
		return &AmbiguousDateError{p.ColumnOf(message.Time), example, seen}
	}
	return nil
}
