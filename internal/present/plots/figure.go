package plots

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The file formats.
const (
	SVG = "svg"
	PDF = "pdf"
)

// One size serves a slide, a wall screen and a phone: the text is large for the frame.
const (
	width  vg.Length = 440
	height vg.Length = 310
)

// Figure is one plot. It can be drawn any number of times, also concurrently.
type Figure struct {
	Name    string // a file name without its extension
	Title   string
	Caption string // how to read it, in plain text
	chart   *chart
}

// CheckFormat refuses a format other than SVG and PDF.
func CheckFormat(format string) error {
	if format != SVG && format != PDF {
		return fmt.Errorf("plot format %q is not svg or pdf", format)
	}
	return nil
}

// Write draws the figure as a stand-alone file.
func (f Figure) Write(w io.Writer, format string) error {
	if err := CheckFormat(format); err != nil {
		return err
	}
	if format == SVG {
		svg, _ := f.svg(true)
		_, err := io.WriteString(w, svg)
		return err
	}
	canvas := pdfCanvas{vgpdf.New(width, height)}
	f.chart.draw(draw.New(canvas))
	_, err := canvas.WriteTo(w)
	return err
}

// Inline returns the figure as an element of an HTML page that has [Style], and perhaps [Script]. It has no
// background, its text and axes take the colour of the text around it, and its curves follow the page's theme.
func (f Figure) Inline() template.HTML {
	svg, described := f.svg(false)
	_, rest, _ := strings.Cut(svg, "<svg ")
	attributes := `role="img" aria-label="` + html.EscapeString(f.Title) + `" `
	if described != nil {
		data, _ := json.Marshal(described) // its numbers are finite or null, and <, > and & are escaped
		attributes += `data-chart='` + strings.ReplaceAll(string(data), "'", `\u0027`) + `' `
	}
	// The canvas escapes every string that it draws.
	return template.HTML(`<div class="plot"><svg ` + attributes + themed.Replace(rest) + `</div>`)
}

func (f Figure) svg(opaque bool) (string, *description) {
	canvas := &svgCanvas{Canvas: vgsvg.New(width, height)}
	area := draw.New(canvas)
	if opaque {
		area.SetColor(paper)
		area.Fill(area.Path())
	}
	described := f.chart.draw(area)
	return canvas.String(), described
}

// Save writes each figure to dir, which it creates, and returns the files' paths.
func Save(dir, format string, figures ...Figure) ([]string, error) {
	if err := CheckFormat(format); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var paths []string
	for _, f := range figures {
		var out bytes.Buffer
		if err := f.Write(&out, format); err != nil {
			return paths, fmt.Errorf("drawing %s: %w", f.Name, err)
		}
		path := filepath.Join(dir, f.Name+"."+format)
		if err := os.WriteFile(path, out.Bytes(), 0o666); err != nil {
			return paths, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
