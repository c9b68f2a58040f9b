package publish

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"crmon/accumulate"
	"crmon/event"
	"crmon/internal/input/eventfile"
	"crmon/internal/input/message"
	"crmon/internal/monitor/intake"
	"crmon/internal/monitor/status"
	"crmon/internal/present/human"
)

// Replacement says that the files are a new reconstruction of a period.
type Replacement struct {
	Period     accumulate.Period // an open end is that of the files' events
	Reason, By string
}

// survey is what a first reading of the files has found, of the events that a replacement takes.
type survey struct {
	asked             accumulate.Period
	total             int64
	outside, timeless int64 // that it leaves out
	unexposed         int64 // that carry no exposure
	first, last       time.Time
	days              map[int64]bool // with events, since 1970
	sum               hash.Hash      // of the times and energies
}

func newSurvey(asked accumulate.Period) *survey {
	return &survey{asked: asked, days: map[int64]bool{}, sum: sha256.New()}
}

// take reports whether an event belongs to the replacement, and counts it.
func (s *survey) take(e *event.Event) bool {
	switch {
	case e.Time.IsZero():
		s.timeless++
		return false
	case !s.asked.Contains(e.Time):
		s.outside++
		return false
	}
	if s.total == 0 || e.Time.Before(s.first) {
		s.first = e.Time
	}
	if s.total == 0 || e.Time.After(s.last) {
		s.last = e.Time
	}
	s.total++
	if !(e.Exposure > 0) {
		s.unexposed++
	}
	s.days[e.Time.Unix()/86400] = true
	var values [16]byte
	binary.LittleEndian.PutUint64(values[:], uint64(e.Time.UnixNano()))
	binary.LittleEndian.PutUint64(values[8:], math.Float64bits(e.Energy))
	s.sum.Write(values[:])
	return true
}

func (s *survey) period() accumulate.Period {
	return accumulate.Period{From: cmp.Or(s.asked.From, s.first).UTC(), To: cmp.Or(s.asked.To, s.last.Add(1)).UTC()}
}

// id is the same for the same events and period. It starts with a letter, so it is no number.
func (s *survey) id() string {
	p := s.period()
	sum := sha256.Sum256(fmt.Appendf(s.sum.Sum(nil), "%d %d", p.From.UnixNano(), p.To.UnixNano()))
	return fmt.Sprintf("%c%x", 'a'+sum[6]%6, sum[:6])[:12]
}

// check refuses a period that the user can't have meant.
func (s *survey) check() error {
	bothEnds := !s.asked.From.IsZero() && !s.asked.To.IsZero()
	switch {
	case s.total == 0 && s.timeless > 0:
		return errors.New("--replace needs the events' times, and none was found; name their field with --time-field")
	case s.total == 0:
		return errors.New("--replace: there is no event to publish; to drop a period, use crmon exclude add")
	case bothEnds:
		return nil
	case s.timeless > 0:
		return fmt.Errorf("--replace: the time is missing for %s; give --from and --to to publish the others",
			human.Events(s.timeless))
	}
	if from, to, found := s.gap(); found {
		return fmt.Errorf("--replace: the events are of %v, but none lies between %s and %s, and whatever is counted "+
			"there would go too. Publish the parts one by one, or give the period with --from and --to",
			s.period(), human.Date(from), human.Date(to))
	}
	return nil
}

// gap returns the longest stretch of days without events, if that is a week, a quarter of the period, and
// no chance. A stray time or a missing file makes one. Of n events, a gap of the share g has the chance n (1-g)^(n-1).
func (s *survey) gap() (from, to time.Time, found bool) {
	days := slices.Sorted(maps.Keys(s.days))
	var start, length int64
	for i := 1; i < len(days); i++ {
		if days[i]-days[i-1] > length {
			start, length = days[i-1], days[i]-days[i-1]
		}
	}
	share, n := float64(length-1)/float64(days[len(days)-1]+1-days[0]), float64(s.total)
	found = length > 7 && share > 0.25 && n*math.Pow(1-share, n-1) < 1e-6
	return time.Unix(start*86400, 0).UTC(), time.Unix((start+length)*86400, 0).UTC(), found
}

// replacing turns the events of files into the parts of one replacement.
type replacing struct {
	part          intake.Part
	again         *survey // of the reading that sends them
	answers       *receipts
	lacksExposure bool // more than a tenth of its events do, so a monitor takes it from none
	message       []byte
}

// replace publishes the files as one replacement.
func (u *Upload) replace(ctx context.Context, files []*eventfile.Checked) error {
	r, err := u.planReplacement(ctx, files)
	if err != nil {
		return err
	}
	if !u.DryRun {
		err := u.publish(ctx, files, r)
		if err == nil {
			r.warnOfLostExposure(u.Status)
		}
		return err
	}
	_, err = fmt.Fprintf(u.Out, "Would replace %v by %s on %s; nothing was sent.\n",
		r.part.Period, human.Events(r.part.Total), u.Subject)
	return err
}

// planReplacement reads the files, and says what they will replace.
func (u *Upload) planReplacement(ctx context.Context, files []*eventfile.Checked) (*replacing, error) {
	s := newSurvey(u.Replace.Period)
	var names []string
	for _, file := range files {
		names = append(names, filepath.Base(file.Name))
		err := file.Each(ctx, func(events []message.Outgoing, _ []event.Event) error {
			for i := range events {
				s.take(&events[i].Event)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	part := intake.Part{
		ID: s.id(), Attempt: rand.Text()[:12], Period: s.period(), Total: s.total, By: u.Replace.By,
		Reason: cmp.Or(u.Replace.Reason, "replaced by "+human.Line(strings.Join(names, ", "), 200)),
	}
	if err := part.Validate(); err != nil {
		return nil, fmt.Errorf("--replace: %w", err)
	}
	if left := s.outside + s.timeless; left > 0 {
		fmt.Fprintf(u.Status, "warning: this leaves out %s with no time in %v\n", human.Events(left), part.Period)
	}
	return &replacing{part: part, again: newSurvey(s.asked), lacksExposure: 10*s.unexposed > s.total}, nil
}

var errChanged = errors.New("a file has changed while it was published")

// take reports whether to send an event. It withholds the last one if they are not the events that were planned for.
func (r *replacing) take(e *event.Event) (bool, error) {
	if !r.again.take(e) {
		return false, nil
	}
	if r.again.total >= r.part.Total && r.again.id() != r.part.ID {
		return false, errChanged
	}
	return true, nil
}

// warnOfLostExposure names the monitors whose flux came from the old events, unless they have said so themselves.
func (r *replacing) warnOfLostExposure(w io.Writer) {
	sums := r.answers.snapshot()
	maps.DeleteFunc(sums, func(_ string, sum status.Receipt) bool {
		said := slices.ContainsFunc(sum.Lacking, func(l status.Lacking) bool { return l.Field == "exposure" })
		return said || !sum.HadExposure
	})
	if r.lacksExposure && len(sums) > 0 {
		fmt.Fprintf(w, "warning: the old events carried an exposure and the new ones don't, so the flux of %s "+
			"loses it. If the file has it, publish again with --replace and --exposure-field\n",
			human.Line(strings.Join(slices.Sorted(maps.Keys(sums)), ", "), 300))
	}
}

// wrap returns the message of the next part. The next call reuses it.
func (r *replacing) wrap(events []byte) []byte {
	r.message = r.part.Wrap(r.message[:0], events)
	return r.message
}

// spool copies a pipe into a file, which a replacement needs to read twice. The file is gone once it is closed.
func spool(path string, stdin io.Reader) (*os.File, error) {
	from := stdin
	if path != "-" {
		if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() || info.IsDir() {
			return nil, err
		}
		pipe, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer pipe.Close()
		from = pipe
	}
	file, err := os.CreateTemp("", "crmon-replace-*")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file can't be removed, it stays among the temporary ones
	if _, err = io.Copy(file, from); err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("copying %s for --replace: %w", path, err)
	}
	return file, nil
}

// fewerEvents is the share of the old events at or above Emin below which the new ones are a surprise.
const fewerEvents = 0.7

var errRefused = errors.New("has replaced nothing")

// refusalOf returns why a monitor does not take a replacement, or nil.
func refusalOf(monitor string, sum status.Receipt) error {
	reason := "its crmon is too old for --replace"
	if sum.Replacement != nil {
		reason = sum.Replacement.Refusal
	}
	if reason == "" {
		return nil
	}
	return fmt.Errorf("monitor %s %w: %s", human.Line(monitor, 100), errRefused, human.Line(reason, 500))
}

// reportReplacement says what a monitor made of a replacement. The error says why it did not take it.
func (u *Upload) reportReplacement(monitor string, sum status.Receipt) error {
	if err := refusalOf(monitor, sum); err != nil {
		return err
	}
	r := sum.Replacement
	if !r.InForce {
		_, err := fmt.Fprintf(u.Out, "  It has yet to read %s, and keeps the earlier ones until then. "+
			"crmon exclude list shows when it is done.\n", human.Events(r.Missing))
		return err
	}
	x := r.Exclusion
	if !x.Exact() {
		fmt.Fprintf(u.Status, "warning: it is not exact. %s\n", human.Line(x.Note, 500))
	}
	if answered(sum) >= x.Published && float64(sum.New) < fewerEvents*float64(x.Events) {
		fmt.Fprintln(u.Status, "warning: the new events are far fewer than the old; unless those were counted twice, "+
			"check that the files hold the whole period")
	}
	if len(sum.Exclusions) > 0 {
		fmt.Fprintf(u.Status, "warning: these exclusions hold for the new events too, until they are taken back: %s\n",
			human.Line(strings.Join(sum.Exclusions, ", "), 300))
	}
	if len(sum.Subjects) > 1 {
		fmt.Fprintf(u.Status,
			"warning: this monitor pools subjects (%s), and the period's events of all are replaced\n",
			human.Line(strings.Join(sum.Subjects, ", "), 300))
	}
	_, err := fmt.Fprintf(u.Out,
		"  They replace %s at or above Emin, of %v. To take that back: crmon exclude remove %s\n",
		human.Events(x.Events), x.Removes.Period, x.ID)
	return err
}
