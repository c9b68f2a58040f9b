package alerts

import (
	"fmt"
	"slices"
)

// maxOutbox bounds the state, at about 1 MB, while notices can't be published.
const maxOutbox = 1000

// enqueue adds a notice. In a full outbox the oldest reminder gives way, since it
// says nothing new, or else the oldest notice. The rule notices-lost reports either.
func (s *machineState) enqueue(a Alert) {
	s.Outbox = append(s.Outbox, a)
	if len(s.Outbox) <= maxOutbox {
		return
	}
	i := max(slices.IndexFunc(s.Outbox[:maxOutbox], func(a Alert) bool { return a.Notice == NoticeReminder }), 0)
	lost, dropped := &s.Health.LostNotices, s.Outbox[i]
	lost.advance(0, lost.Total+1, fmt.Sprintf("%q of %s", dropped.Notice, dropped.Rule))
	s.Outbox = slices.Delete(s.Outbox, i, i+1)
}

// Outbox returns the notices that are not yet published, oldest first.
func (m *Machine) Outbox() []Alert { return slices.Clone(m.state.Outbox) }

// Published takes a notice out of the outbox, with the earlier ones of its rule.
func (m *Machine) Published(notice Alert) {
	outbox := m.state.Outbox
	end := 1 + slices.IndexFunc(outbox, func(a Alert) bool { return a.ID == notice.ID && a.Revision == notice.Revision })
	kept := slices.DeleteFunc(outbox[:end], func(a Alert) bool { return a.Rule == notice.Rule })
	m.state.Outbox = append(kept, outbox[end:]...)
}
