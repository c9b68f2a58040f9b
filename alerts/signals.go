package alerts

import (
	"cmp"
	"fmt"
	"math"

	"crmon/internal/present/human"
)

// signal is the statistic of a health rule.
type signal struct {
	unit string
	// read fills in the value. firing is the rule's alert, or nil.
	read                  func(s *healthState, in *reading, firing *Alert)
	describe              func(s *healthState, in reading) string
	meaning, instructions string // for the runbook
}

var signals = map[string]signal{
	signalSilence: {
		meaning: "Nothing has arrived for much longer than usual.",
		unit:    UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			// Only an event ends a silence, whatever the limit has become.
			in.value = s.Silent
			in.fire = max(in.fire, s.usualSilence())
			in.clear = 0
			in.unknown = s.blindness()
		},
		describe: func(_ *healthState, in reading) string {
			switch {
			case in.value == 0:
				return "Events are arriving again."
			case in.n == 0:
				return fmt.Sprintf("No event has ever arrived, in %s of watching.", human.Seconds(in.value))
			}
			return fmt.Sprintf("No event has arrived for %s. At the usual rate, a pause of over %s is not chance.",
				human.Seconds(in.value), human.Seconds(in.fire))
		},
		instructions: "Check that the detector is taking data, and that the reconstruction is running and " +
			"publishing. If the stop is planned, silence this rule until its end.",
	},
	signalUnaccepted: {
		meaning: "Events arrive, but all are duplicates, cut or below Emin, so the results stand still.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = s.Intake.Silent
			in.fire = max(in.fire, math.Ceil(s.Intake.usualSilence()))
			in.clear = 0
			in.unknown = s.blindness()
		},
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "Events have been accepted again, or Emin has changed."
			}
			return fmt.Sprintf("Events arrive, but the results stand still: the last %s were all duplicates, "+
				"cut or below Emin, which is too many for chance.",
				human.Count(s.Intake.Unaccepted))
		},
		instructions: "Run \"crmon status\" twice to see which count rises, and tell whoever runs the reconstruction. " +
			"Ids that start again within a run, a missing zenith angle or a changed energy unit is the usual cause.",
	},
	signalRejected: {
		meaning: "Many of the recent events can't be read, and are left out.",
		unit:    UnitFraction,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.n = int64(math.Round(s.RecentAll))
			if in.n == 0 {
				in.unknown = "no events yet"
				return
			}
			in.value = s.RecentRejected / s.RecentAll
		},
		describe: func(s *healthState, in reading) string {
			text := fmt.Sprintf("%s of about the last %s events could not be read and were left out.",
				human.Percent(in.value), human.Count(in.n))
			if reason := s.current.LastRejection; reason != "" {
				text += fmt.Sprintf(" The latest reason: %q.", human.Line(reason, maxDetail))
			}
			return text
		},
		instructions: "Look at the rejected messages with \"crmon status --rejected\", " +
			"and tell whoever runs the reconstruction. A changed field name or a failing energy fit is the usual cause.",
	},
	signalFailedRefits: {
		meaning: "The fits fail, so a change could be missed.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = float64(s.FailedRefits[s.worstWindow()].Count)
		},
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "Refits succeed again."
			}
			window := s.worstWindow()
			return fmt.Sprintf("The last %.0f refits of window %s failed (%s), so its rules may miss a change.",
				in.value, window, s.FailedRefits[window].Reason)
		},
		instructions: "Look at the spectrum on the status page. If the energies are all alike or plainly wrong, " +
			"call the reconstruction expert; otherwise tell whoever runs crmon.",
	},
	signalRefitAge: {
		meaning: "The results are out of date.",
		unit:    UnitSeconds,
		read:    func(s *healthState, in *reading, _ *Alert) { in.value = s.RefitAge },
		describe: func(_ *healthState, in reading) string {
			if in.value < in.clear {
				return "Refits are finishing again."
			}
			return fmt.Sprintf("No refit has finished for %s, so the results and the spectrum alerts are out of date.",
				human.Seconds(in.value))
		},
		instructions: "Check the load and the log of crmon's machine. Restarting crmon is safe: " +
			"it resumes from its checkpoint.",
	},
	signalBehind: {
		meaning: "Events arrive faster than crmon reads them, so alerts are late.",
		unit:    UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = max(s.current.Behind.Seconds(), 0)
			if s.current.Disconnected {
				in.unknown = "NATS is not connected"
			}
		},
		describe: func(_ *healthState, in reading) string {
			if in.value < in.clear {
				return "crmon has caught up with the events."
			}
			return fmt.Sprintf("crmon is reading events that arrived %s ago, so its results and alerts are that late.",
				human.Seconds(in.value))
		},
		instructions: "Nothing is lost while the stream still holds the events. If the delay keeps growing, " +
			"check the load of crmon's machine and tell whoever runs it.",
	},
	signalLosses: {
		meaning: "Some events may be missing from the counts.",
		unit:    UnitCount,
		read:    func(s *healthState, in *reading, firing *Alert) { in.value = s.Losses.unseen(firing, 0) },
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "No further loss. The events that were lost stay missing from the counts."
			}
			return fmt.Sprintf("Events may be missing from the counts: %s. Losses in this episode: %.0f.",
				s.Losses.Last, in.value)
		},
		instructions: "Note the time in the logbook and call whoever runs crmon, " +
			"while the events can still be found. Events with ids can be published again. " +
			"Acknowledging closes this alert.",
	},
	signalStorage: {
		meaning: "crmon can't write, and new events may be refused.",
		unit:    UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = s.Storage
			if s.current.StorageError != "" {
				in.clear = 0
			}
		},
		describe: func(s *healthState, in reading) string {
			if s.current.StorageError == "" {
				return "crmon can store its state again."
			}
			return fmt.Sprintf("crmon has been unable to store its state for %s: %s. New events may be refused.",
				human.Seconds(in.value), human.Line(s.current.StorageError, maxDetail))
		},
		instructions: "Check the free disk space under crmon's data folder, or on the NATS servers, " +
			"and call whoever runs them. Delete nothing inside the data folder.",
	},
	signalDisconnected: {
		meaning: "crmon can't reach NATS, and sees no events.",
		unit:    UnitSeconds,
		read:    func(s *healthState, in *reading, _ *Alert) { in.value = s.Disconnected },
		describe: func(s *healthState, in reading) string {
			if !s.current.Disconnected {
				return "crmon is connected to NATS again."
			}
			return fmt.Sprintf("crmon has had no connection to NATS for %s, and sees no events.", human.Seconds(in.value))
		},
		instructions: "Check the NATS servers and the network. crmon reconnects by itself and resumes where it stopped.",
	},
	signalStalled: {
		meaning: "NATS answers, but crmon gets none of the events that wait there.",
		unit:    UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = s.Stalled
			if s.current.Stalled != "" {
				in.clear = 0
			}
		},
		describe: func(s *healthState, in reading) string {
			if s.current.Stalled == "" {
				return "crmon is reading events again."
			}
			return fmt.Sprintf("crmon has been unable to read events for %s, so its results stand still: %s.",
				human.Seconds(in.value), human.Line(s.current.Stalled, maxDetail))
		},
		instructions: "Call whoever runs crmon and NATS, and give them the reason in the alert. " +
			"Nothing is lost while the stream still holds the events.",
	},
	signalStuckWindow: {
		meaning: "A window takes none of the arriving events, so its result and its rules are blind.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			if s.current.StuckWindow != "" {
				in.value = 1
			}
		},
		describe: func(s *healthState, _ reading) string {
			return cmp.Or(human.Line(s.current.StuckWindow, maxDetail), "Every window takes the arriving events again.")
		},
		instructions: "Check the times and run numbers of the latest events, " +
			"and tell whoever runs the reconstruction. While old data are replayed, this is expected.",
	},
	signalExcludingAll: {
		meaning: "An exclusion takes every new event, so the results stand still.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			if s.current.ExcludingAll != "" {
				in.value = 1
			}
		},
		describe: func(s *healthState, _ reading) string {
			if s.current.ExcludingAll == "" {
				return "New events count again."
			}
			return human.Capital(human.Line(s.current.ExcludingAll, 2*maxDetail)) + "."
		},
		instructions: "Check its dates with \"crmon exclude list\". If one is wrong, exclude the right period and take " +
			"this one back: no event is lost. If it is meant, acknowledge this alert.",
	},
	signalUnpruned: {
		meaning: "NATS does not remove crmon's old checkpoints, so its disk fills.",
		unit:    UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value = s.Unpruned
			if s.current.PruneError != "" {
				in.clear = 0
			}
		},
		describe: func(s *healthState, in reading) string {
			if s.current.PruneError == "" {
				return "Old checkpoints are removed again."
			}
			return fmt.Sprintf("For %s, NATS has not removed crmon's old checkpoints, so the stored state keeps growing: %s.",
				human.Seconds(in.value), human.Line(s.current.PruneError, maxDetail))
		},
		instructions: "Ask whoever runs NATS to allow deletes and purges on CRMON_STATE.",
	},
	signalConflicts: {
		meaning: "Events come with the id of an earlier event and another energy. They are left out.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, firing *Alert) {
			in.value = s.Conflicts.unseen(firing, conflictsPause)
		},
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "No further conflict. The events that conflicted stay out of the counts."
			}
			return fmt.Sprintf("Events with a known id and another energy were left out: %s in this episode. "+
				"The latest: %s. "+
				"The usual causes are ids that restart, and a new reconstruction.", human.Count(int64(in.value)),
				s.Conflicts.Last)
		},
		instructions: "Tell whoever runs the reconstruction. If ids restart, each event needs its run, " +
			"or input.id_scope must be subject. " +
			"Then publish the events again: with --replace, if the new energies are to replace the old. " +
			"Acknowledging closes this alert once the conflicts have stopped.",
	},
	signalRepeats: {
		meaning: "Events were published again, and both copies count. Every significance is too high.",
		unit:    UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			if s.current.Repeats != "" {
				in.value = 1
			}
		},
		describe: func(s *healthState, _ reading) string {
			if s.current.Repeats == "" {
				return "No event is known to count twice any more."
			}
			return human.Capital(human.Line(s.current.Repeats, maxDetail)) +
				", so every significance is too high. They came again after their ids were forgotten, or with new ids."
		},
		instructions: "Quote no result, and tell whoever published the events: " +
			"\"crmon publish --replace\" with a file of those whole days puts it right.",
	},
	signalLostNotices: {
		meaning: "So many notices waited for NATS that some were dropped. Its record of the alerts has gaps.",
		unit:    UnitCount,
		read:    func(s *healthState, in *reading, firing *Alert) { in.value = s.LostNotices.unseen(firing, 0) },
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "No further notice was dropped."
			}
			return fmt.Sprintf("More than %s notices waited to be published on NATS, and %s had to be dropped. "+
				"The latest was %s.",
				human.Count(maxOutbox), human.Count(int64(in.value)), s.LostNotices.Last)
		},
		instructions: "Look at the status page for what is firing, and tell whoever runs crmon: " +
			"its log says why alerts were not published. Acknowledging closes this alert.",
	},
}

// blindness says why crmon can't tell whether events arrive.
func (s *healthState) blindness() string {
	switch {
	case s.current.Disconnected:
		return "NATS is not connected"
	case s.current.Stalled != "":
		return "crmon can't read events"
	}
	return ""
}
