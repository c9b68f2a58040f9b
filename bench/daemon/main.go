// Command daemon measures a running crmon: ingest beside a bare JetStream
// consumer, memory and disk, alert latency, restarts and exclusions. It prints a
// Markdown table. It uses only loopback and a temporary folder, and needs Linux's /proc.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

var (
	binary = flag.String("crmon", "", "the crmon binary (default: build ./cmd/crmon)")
	only   = flag.String("parts", "ingest,memory,monitors,latency,restart,history,exclusions,panels", "what to measure")
	other  = flag.String("other", "", "another crmon binary, whose ingest is timed in the same rounds")
	scale  = flag.Float64("scale", 1, "factor on the numbers of events, for a quick look")
	rounds = flag.Int("rounds", 5, "rounds of the ingest comparison, of which the median counts")
	limit  = flag.Duration("limit", 10*time.Minute, "give up on a part after this long")
	header = flag.Bool("header", true, "print the table's header")

	prometheusProgram = flag.String("prometheus", "prometheus", "the Prometheus server, for the part panels")
)

var parts = map[string]func(context.Context, *site) error{
	"ingest": ingest, "memory": memory, "latency": latency, "restart": restart,
	"monitors": tenMonitors, "history": history, "exclusions": manyExclusions, "panels": panels,
}

func main() {
	log.SetFlags(0)
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	names := strings.Split(*only, ",")
	if i := slices.IndexFunc(names, func(name string) bool { return parts[name] == nil }); i >= 0 {
		return fmt.Errorf("-parts: %q is none of %v", names[i], slices.Sorted(maps.Keys(parts)))
	}
	if !(*scale >= 0.001) || *rounds < 1 {
		return fmt.Errorf("-scale must be at least 0.001, and -rounds at least 1")
	}
	dir, err := os.MkdirTemp("", "crmon-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if *binary == "" {
		*binary = filepath.Join(dir, "crmon")
		build := exec.CommandContext(ctx, "go", "build", "-o", *binary, "crmon/cmd/crmon")
		if out, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("building crmon: %w\n%s", err, out)
		}
	}
	if *header {
		fmt.Println("| Measure | crmon | Peer | Ratio |\n|---|---|---|---|")
	}
	for _, name := range names {
		log.Println("measuring", name)
		ctx, cancel := context.WithTimeout(ctx, *limit)
		s := &site{dir: filepath.Join(dir, name)}
		err := parts[name](ctx, s)
		s.close()
		cancel()
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// row prints a line of the table.
func row(measure, crmon, peer, ratio string) {
	fmt.Printf("| %s | %s | %s | %s |\n", measure, crmon, peer, ratio)
}

// scaled returns about n events, in whole batches.
func scaled(n float64) int { return max(1, int(n**scale/1000)) * 1000 }

// quantile returns the value that the share q of them do not exceed.
func quantile[T time.Duration | float64](values []T, q float64) T {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[min(int(q*float64(len(sorted))), len(sorted)-1)]
}

// waitFor polls until done, or until ctx ends.
func waitFor(ctx context.Context, every time.Duration, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(every):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
