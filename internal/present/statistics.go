package present

import "crmon/analysis"

// Headlines lists the statistics that are always shown.
func Headlines() []analysis.StatisticInfo {
	var headlines []analysis.StatisticInfo
	for _, s := range analysis.Statistics() {
		if info, _ := s.Info(); info.Headline {
			headlines = append(headlines, info)
		}
	}
	return headlines
}

// RobustName returns the name of a statistic's robust form, as a timeline's keys and the metrics have it.
func RobustName(s analysis.Statistic) string { return string(s) + "_robust" }
