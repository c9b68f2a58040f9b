package main

import (
	"cmp"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"crmon/internal/base/version"
)

// versionLine is what crmon version and crmon --version print.
func versionLine() string {
	return fmt.Sprintf("crmon %s (commit %s, %s, %s/%s)\n",
		version.Version(), cmp.Or(version.Commit(), "unknown"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// addVersion gives root the version command and the --version flag.
func addVersion(root *cobra.Command) {
	root.Version = version.Version()
	root.SetVersionTemplate(versionLine())
	root.AddCommand(newVersionCommand())
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version and the commit",
		Example: "  crmon version",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprint(cmd.OutOrStdout(), versionLine())
			return err
		},
	}
}
