// Package present turns a result into what people read: sentences, tables and rounded numbers. The terminal, the
// status page and the report only lay these out, so all three say the same.
//
//	analysis.Result → present → report (text, HTML), page, the client's status
//	                     ↓
//	                   human: the rounding of each kind of number
//
// A result's own texts (its verdict, its warnings) are part of its JSON, so analysis makes them, with human's
// rounding. The alerts are worded from those too. This package adds what stands around them: [Notes], the
// [FindingTables], the [Fits] and the [SettingFacts]. Below it, plots draws the figures and runbook lists the alerts.
package present
