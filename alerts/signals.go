package alerts

import (
	"fmt"
	"math"

	"crmon/internal/human"
)

// signal is the statistic of a health rule.
type signal struct {
	unit string
	// read fills in the value. firing is the rule's alert, or nil.
	read         func(s *healthState, in *reading, firing *Alert)
	describe     func(s *healthState, in reading) string
	instructions string
}

var signals = map[string]signal{
	signalSilence: {
		unit: UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			// Only an event ends a silence, whatever the limit has become.
			in.value, in.above, in.clearBelow = s.Silent, max(in.above, s.usualSilence()), 0
			if s.current.Disconnected {
				in.unknown = "NATS is not connected"
			}
		},
		describe: func(_ *healthState, in reading) string {
			switch {
			case in.value == 0:
				return "Events are arriving again."
			case in.n == 0:
				return fmt.Sprintf("No event has ever arrived, in %s of watching.", span(in.value))
			}
			return fmt.Sprintf("No event has arrived for %s. At the usual rate, a pause of over %s is not chance.", span(in.value), span(in.above))
		},
		instructions: "Check that the detector is taking data, and that the reconstruction is running and publishing. If the stop is planned, acknowledge this alert.",
	},
	signalUnaccepted: {
		unit: UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) {
			in.value, in.above, in.clearBelow = s.Intake.Silent, max(in.above, math.Ceil(s.Intake.usualSilence())), 0
			if s.current.Disconnected {
				in.unknown = "NATS is not connected"
			}
		},
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "Events have been accepted again, or Emin has changed."
			}
			return fmt.Sprintf("Events arrive, but the results stand still: the last %s were all duplicates, cut or below Emin, which is too many for chance.",
				human.Count(s.Intake.Unaccepted))
		},
		instructions: "Run \"crmon status\" twice to see which count rises, and tell whoever runs the reconstruction. " +
			"Ids that start again, a missing zenith angle or a changed energy unit is the usual cause.",
	},
	signalRejected: {
		unit: UnitFraction,
		read: func(s *healthState, in *reading, _ *Alert) {
			if in.n = int64(s.RecentAll + 0.5); in.n == 0 {
				in.unknown = "no events yet"
				return
			}
			in.value = s.RecentRejected / s.RecentAll
		},
		describe: func(s *healthState, in reading) string {
			text := fmt.Sprintf("%.0f%% of about the last %s events could not be read and were left out.", 100*in.value, human.Count(in.n))
			if reason := s.current.LastRejection; reason != "" {
				text += fmt.Sprintf(" The latest reason: %q.", human.Line(reason, 200))
			}
			return text
		},
		instructions: "Look at the rejected messages with \"crmon status --rejected\", and tell whoever runs the reconstruction. A changed field name or a failing energy fit is the usual cause.",
	},
	signalFailedRefits: {
		unit: UnitCount,
		read: func(s *healthState, in *reading, _ *Alert) { in.value = float64(s.FailedRefits[s.worstWindow()].Count) },
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "Refits succeed again."
			}
			window := s.worstWindow()
			return fmt.Sprintf("The last %.0f refits of window %s failed (%s), so its rules may miss a change.", in.value, window, s.FailedRefits[window].Reason)
		},
		instructions: "Look at the spectrum on the status page. If the energies are all alike or plainly wrong, call the reconstruction expert; otherwise tell whoever runs crmon.",
	},
	signalRefitAge: {
		unit: UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) { in.value = s.RefitAge },
		describe: func(_ *healthState, in reading) string {
			if in.value < in.clearBelow {
				return "Refits are finishing again."
			}
			return fmt.Sprintf("No refit has finished for %s, so the results and the spectrum alerts are out of date.", span(in.value))
		},
		instructions: "Check the load and the log of crmon's machine. Restarting crmon is safe: it resumes from its checkpoint.",
	},
	signalBehind: {
		unit: UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			if in.value = max(s.current.Behind.Seconds(), 0); s.current.Disconnected {
				in.unknown = "NATS is not connected"
			}
		},
		describe: func(_ *healthState, in reading) string {
			if in.value < in.clearBelow {
				return "crmon has caught up with the events."
			}
			return fmt.Sprintf("crmon is reading events that arrived %s ago, so its results and alerts are that late.", span(in.value))
		},
		instructions: "Nothing is lost while the stream still holds the events. If the delay keeps growing, check the load of crmon's machine and tell whoever runs it.",
	},
	signalLosses: {
		unit: UnitCount,
		read: func(s *healthState, in *reading, firing *Alert) {
			// A loss doesn't heal. It stands until someone has seen it, or for a day.
			if s.SinceLoss > lossMemory.Seconds() {
				s.NewLosses = 0
			} else if firing != nil && firing.Acknowledged != nil {
				s.NewLosses = max(s.NewLosses-int64(firing.Value), 0)
				return // losses since the acknowledgement start a new episode
			}
			in.value = float64(s.NewLosses)
		},
		describe: func(s *healthState, in reading) string {
			if in.value == 0 {
				return "No further loss. The events that were lost stay missing from the counts."
			}
			return fmt.Sprintf("Events may be missing from the counts: %s. Losses in this episode: %.0f.", s.LastLoss, in.value)
		},
		instructions: "Note the time in the log book and tell whoever runs crmon. Events with ids can be published again. Acknowledging closes this alert.",
	},
	signalStorage: {
		unit: UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) {
			if in.value = s.Storage; s.current.StorageError != "" {
				in.clearBelow = 0
			}
		},
		describe: func(s *healthState, in reading) string {
			if s.current.StorageError == "" {
				return "crmon can store its state again."
			}
			return fmt.Sprintf("crmon has been unable to store its state for %s: %s. New events may be refused.", span(in.value), human.Line(s.current.StorageError, 300))
		},
		instructions: "Check the free disk space under crmon's data folder, or on the NATS servers, and call whoever runs them. Delete nothing inside the data folder.",
	},
	signalDisconnected: {
		unit: UnitSeconds,
		read: func(s *healthState, in *reading, _ *Alert) { in.value = s.Disconnected },
		describe: func(s *healthState, in reading) string {
			if !s.current.Disconnected {
				return "crmon is connected to NATS again."
			}
			return fmt.Sprintf("crmon has had no connection to NATS for %s, and sees no events.", span(in.value))
		},
		instructions: "Check the NATS servers and the network. crmon reconnects by itself and resumes where it stopped.",
	},
}
