package human

import (
	"math"
	"strings"
	"testing"
)

func TestCount(t *testing.T) {
	for n, want := range map[int64]string{
		0: "0", 999: "999", 1000: "1,000", 2635: "2,635", 1000005: "1,000,005", -1001: "-1,001", math.MinInt64: "-9,223,372,036,854,775,808",
	} {
		if got := Count(n); got != want {
			t.Errorf("Count(%d) = %q, want %q", n, got, want)
		}
	}
}

func TestPageAlignsEachParagraphOnItsOwn(t *testing.T) {
	var page Page
	page.Break()
	page.Row("γ", "", "2.75", "")
	page.Row("delta", "", "4", "100%")
	page.Break()
	page.Break()
	page.Row("a", "b")
	page.Break()
	var out strings.Builder
	if err := page.Write(&out); err != nil {
		t.Fatal(err)
	}
	if want := "γ       2.75\ndelta   4      100%\n\na   b\n"; out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", out.String(), want)
	}
}
