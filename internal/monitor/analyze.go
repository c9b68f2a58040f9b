package monitor

import (
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"crmon/analysis"
	"crmon/internal/base/version"
)

// request asks the analysis for the result of a window's events.
func (h *holder) request(window string, events selection) analysis.Request {
	return analysis.Request{
		Sets: events.sets, Joint: h.members != nil,
		Monitor: h.Name(), Window: window, Version: version.Version(), Commit: version.Commit(),
	}
}

// fit does the first stage of a window's analysis, with its cache.
func (h *holder) fit(w *windowState, events selection) (fitted *analysis.Fitted) {
	request, err := h.request(w.Name, events), events.err
	if err == nil && h.members == nil {
		request.Sets = slices.Clone(request.Sets) // the search reads the same sets, and may not share the cache
		request.Sets[0].Input.Cache = w.cache
	}
	if err == nil {
		err = h.guard("the refit", func() { fitted = analysis.FitModels(request) })
	}
	if err != nil {
		return analysis.Unfitted(err, h.settings.Analysis.Emin, events.n)
	}
	return fitted
}

// complete returns a refit's result with the latest search for breaks, if that still speaks of the same events.
func (h *holder) complete(w *windowState, r *refit, now time.Time) *analysis.Result {
	request := h.request(w.Name, r.selection)
	request.Fitted, request.Searched = r.fitted, new(analysis.Searched)
	if s := newer(w.searched, r.search); s.found != nil && s.events.continues(r.selection) {
		request.Searched = s.found
	}
	return h.analyze(request, r.selection, now)
}

// analyze is analysis.Run, in which a fault gives an unknown result. The health rules report that.
func (h *holder) analyze(request analysis.Request, events selection, now time.Time) *analysis.Result {
	request.Time = now.UTC()
	var result analysis.Result
	if err := h.guard("the refit", func() { result = analysis.Run(request) }); err != nil {
		request.Fitted = analysis.Unfitted(err, h.settings.Analysis.Emin, events.n)
		result = analysis.Run(request)
	}
	return &result
}

// guard turns a panic in the analysis into an error, so that no data can stop the daemon.
func (h *holder) guard(what string, compute func()) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			h.seldom.Error(what+" failed", "error", fault, "stack", string(debug.Stack()))
			err = fmt.Errorf("%s failed: %v", what, fault)
		}
	}()
	compute()
	return nil
}
