package publish

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

const (
	// A daemon that is up to date answers within milliseconds.
	firstAnswerWait = time.Second
	// One that has answered may pause for a checkpoint.
	nextAnswerWait = 5 * time.Second
	// Another monitor of the subject answers at about the same time as the first.
	otherMonitorWait = 50 * time.Millisecond
)

// receipts sums what the monitors say of the messages that were sent.
type receipts struct {
	mu      sync.Mutex
	sums    map[string]status.Receipt // by monitor; Seq is the last message's
	changed chan struct{}
}

func newReceipts() *receipts {
	return &receipts{sums: map[string]status.Receipt{}, changed: make(chan struct{}, 1)}
}

// add takes a receipt. A monitor answers in order, and again for what it reads again after a restart.
func (r *receipts) add(data []byte) {
	var next status.Receipt
	r.mu.Lock()
	defer r.mu.Unlock()
	if json.Unmarshal(data, &next) != nil || next.Seq <= r.sums[next.Monitor].Seq {
		return
	}
	sum := r.sums[next.Monitor]
	r.sums[next.Monitor] = status.Receipt{
		Seq:       next.Seq,
		New:       sum.New + next.New,
		BelowEmin: sum.BelowEmin + next.BelowEmin,
		Duplicate: sum.Duplicate + next.Duplicate,
		Conflict:  sum.Conflict + next.Conflict,
		Revised:   sum.Revised + next.Revised,
		Cut:       sum.Cut + next.Cut,
		Rejected:  sum.Rejected + next.Rejected,

		Replacement: next.Replacement,
		Subjects:    next.Subjects,
		Exclusions:  next.Exclusions,
		HadExposure: sum.HadExposure || next.HadExposure,
		Lacking:     addLacking(sum.Lacking, next.Lacking),
	}
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// addLacking sums two lists by field.
func addLacking(sum, next []status.Lacking) []status.Lacking {
	sum = slices.Clone(sum)
	for _, l := range next {
		if i := slices.IndexFunc(sum, func(known status.Lacking) bool { return known.Field == l.Field }); i >= 0 {
			sum[i].Events += l.Events
		} else {
			sum = append(sum, l)
		}
	}
	return sum
}

// warnOfLacking says what a monitor's settings rely on, and the events came without.
func warnOfLacking(w io.Writer, monitor string, lacking []status.Lacking) {
	for _, l := range lacking {
		fmt.Fprintln(w, human.Line(fmt.Sprintf("warning: %s came with no %s, which %s of monitor %s relies on, so %s. "+
			"If the file has it, publish again with --%[2]s-field and --replace",
			human.Events(l.Events), l.Field, l.Setting, monitor, l.Outcome), 500))
	}
}

func (r *receipts) snapshot() map[string]status.Receipt {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.sums)
}

func answered(r status.Receipt) int64 {
	return r.New + r.BelowEmin + r.Duplicate + r.Conflict + r.Revised + r.Cut + r.Rejected
}

// wait returns once every monitor that answers has done so for all events, or has fallen silent.
func (r *receipts) wait(ctx context.Context, events int64) {
	for {
		limit := firstAnswerWait
		for _, sum := range r.snapshot() {
			limit = otherMonitorWait
			if answered(sum) < events && (sum.Replacement == nil || !sum.Replacement.InForce) {
				limit = nextAnswerWait
				break
			}
		}
		select {
		case <-r.changed:
		case <-time.After(limit):
			return
		case <-ctx.Done():
			return
		}
	}
}

// printReceipts says what each monitor made of so many events. Its error may be that one has refused a replacement.
func (u *Upload) printReceipts(sums map[string]status.Receipt, events int64) error {
	if len(sums) == 0 {
		_, err := fmt.Fprintln(u.Out, "No monitor has said what became of them; crmon status shows its counts.")
		return err
	}
	var errs []error
	for _, monitor := range slices.Sorted(maps.Keys(sums)) {
		sum, name := sums[monitor], human.Line(monitor, 100)
		if _, err := fmt.Fprintf(u.Out, "Monitor %s: %s.\n", name, describe(sum, events)); err != nil {
			return err
		}
		warnOfLacking(u.Status, name, sum.Lacking)
		switch {
		case u.Replace != nil:
			errs = append(errs, u.reportReplacement(name, sum))
		case sum.Conflict > 0:
			fmt.Fprintln(u.Status, "warning: a conflict is a known id with another energy, and does not count. "+
				"If these are other events, whose ids start again, give them a run or publish with --id-field none; "+
				"if they are a new reconstruction, publish with --replace, or see input.revisions")
		}
	}
	return errors.Join(errs...)
}

// describe says what one monitor made of so many events.
func describe(sum status.Receipt, events int64) string {
	fresh := human.Count(sum.New+sum.BelowEmin) + " new"
	if sum.BelowEmin > 0 {
		fresh += fmt.Sprintf(" (%s of them below Emin)", human.Count(sum.BelowEmin))
	}
	parts := []string{
		fresh,
		human.Count(sum.Duplicate) + " duplicates",
		human.Count(sum.Conflict) + " conflicts",
		human.Count(sum.Cut) + " cut",
		human.Count(sum.Rejected) + " rejected",
	}
	if sum.Revised > 0 {
		parts = append(parts, human.Count(sum.Revised)+" revised")
	}
	text := strings.Join(parts, ", ")
	if left := events - answered(sum); left > 0 {
		text += "; no word yet of the other " + human.Count(left)
	}
	return text
}
