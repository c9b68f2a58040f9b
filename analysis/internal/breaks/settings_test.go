package breaks

import (
	"strings"
	"testing"
)

func TestParseBreaks(t *testing.T) {
	if b, err := ParseSettings(" 0", "Free"); err != nil || *b.Count != 0 || !b.FreeWidth || b.None {
		t.Errorf("%+v, %v", b, err)
	}
	for _, c := range [][3]string{{"6", "", "breaks.count"}, {"many", "", "breaks.count"}, {"auto", "0", "breaks.width"}, {"", "nan", "breaks.width"}, {"", "1.5", "breaks.width"}} {
		if _, err := ParseSettings(c[0], c[1]); err == nil || !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("%q: %v", c, err)
		}
	}
}
