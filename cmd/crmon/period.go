package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"crmon/accumulate"
	"crmon/internal/present/human"
)

// periodFlags are --since and --until.
type periodFlags struct{ since, until string }

func addPeriodFlags(cmd *cobra.Command, sinceUsage, untilUsage string) *periodFlags {
	f := &periodFlags{}
	cmd.Flags().StringVar(&f.since, "since", "", sinceUsage)
	cmd.Flags().StringVar(&f.until, "until", "", untilUsage)
	return f
}

func (f *periodFlags) parse() (p accumulate.Period, err error) {
	if f.since != "" {
		if p.From, err = human.ParseTime(f.since); err != nil {
			return p, fmt.Errorf("--since: %w", err)
		}
	}
	if f.until != "" {
		if p.To, err = human.ParseTime(f.until); err != nil {
			return p, fmt.Errorf("--until: %w", err)
		}
	}
	if p.Validate() != nil {
		return p, fmt.Errorf("--until: %s is not after --since %s", f.until, f.since)
	}
	return p, nil
}
