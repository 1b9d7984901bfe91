package figure

import (
	"fmt"
	"image/color"
	"io"
	"math"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/wtpm-fci/wtpm/internal/display/report"
)

// Formats lists the formats that Draw writes.
var Formats = []string{"svg", "png", "pdf"}

// Sizes on the page, in points.
const (
	chartWidth, chartHeight vg.Length = 500, 330 // of a chart that stands alone
	panelWidth, panelHeight vg.Length = 360, 270 // of one among several
	gutter                  vg.Length = 10
)

// Lengths at which text is cut, in characters.
const (
	longestTitle = 80
	longestName  = 32
)

// Draw writes the figure in one of the Formats.
func (f Figure) Draw(w io.Writer, format string) error {
	if len(f.Charts) == 0 {
		return fmt.Errorf("figure %s has no chart", f.Name)
	}
	tiles := draw.Tiles{Cols: len(f.Charts), PadX: gutter, PadY: gutter,
		PadLeft: gutter, PadRight: gutter, PadTop: gutter, PadBottom: gutter}
	if tiles.Cols > 3 {
		tiles.Cols = int(math.Ceil(math.Sqrt(float64(tiles.Cols))))
	}
	tiles.Rows = (len(f.Charts) + tiles.Cols - 1) / tiles.Cols
	width, height := chartWidth, chartHeight
	if len(f.Charts) > 1 {
		width, height = panelWidth, panelHeight
	}
	canvas, err := newCanvas(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows), format)
	if err != nil {
		return err
	}
	sheet := draw.New(canvas)
	sheet.SetColor(color.White)
	sheet.Fill(sheet.Path())
	for i, chart := range f.Charts {
		if err := chart.draw(tiles.At(sheet, i%tiles.Cols, i/tiles.Cols)); err != nil {
			return err
		}
	}
	_, err = canvas.WriteTo(w)
	return err
}

func newCanvas(width, height vg.Length, format string) (vg.CanvasWriterTo, error) {
	switch format {
	case "svg":
		return vgsvg.New(width, height), nil
	case "png":
		return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}, nil
	case "pdf":
		return pdfCanvas{vgpdf.New(width, height)}, nil
	}
	return nil, fmt.Errorf("unknown figure format %q", format)
}

// pdfCanvas converts text to Windows-1252, the encoding of the library's PDF fonts.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		if r == 'μ' {
			r = 'µ' // the micro sign looks the same
		}
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

func (c Chart) draw(area draw.Canvas) error {
	p := plot.New()
	p.Title.Text, p.Title.Padding = caption(c.Title, longestTitle), 6
	p.Title.TextStyle.Font = sans(11)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Label.Padding, axis.Tick.Length = 4, 5
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	if c.X.Categories != nil {
		grid.Vertical.Color = nil
	}
	p.Add(grid)
	for _, s := range c.Series {
		p.Add(newTrace(s, c.X, c.Y))
	}
	if err := c.X.fit(&p.X); err != nil {
		return err
	}
	if err := c.Y.fit(&p.Y); err != nil {
		return err
	}
	area = c.drawLegend(area)
	slantCrowdedTicks(&p.X, area.Size().X)
	p.Draw(area)
	return nil
}

// drawLegend puts the legend on the right of area, where it hides no data, and
// returns the rest.
func (c Chart) drawLegend(area draw.Canvas) draw.Canvas {
	const lineHeight = 13
	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.Top, legend.Left, legend.YOffs, legend.Padding = sans(9), true, true, -20, 3
	room, entries := int((area.Size().Y-60)/lineHeight), 0
	for _, s := range c.Series {
		if s.Unlisted || s.Name == "" {
			continue
		}
		if entries++; entries > room {
			legend.Add("…")
			break
		}
		legend.Add(caption(s.Name, longestName), trace{Series: s})
	}
	if entries == 0 {
		return area
	}
	width := legend.Rectangle(area).Size().X
	legend.Draw(draw.Crop(area, area.Size().X-width, 0, 0, 0))
	return draw.Crop(area, 0, -width-gutter, 0, 0)
}

// slantCrowdedTicks turns the labels of a horizontal axis if they would overlap.
func slantCrowdedTicks(axis *plot.Axis, width vg.Length) {
	var widest, labels vg.Length
	for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
		if tick.Label != "" {
			widest, labels = max(widest, axis.Tick.Label.Width(tick.Label)), labels+1
		}
	}
	if labels*widest > 0.75*width {
		axis.Tick.Label.Rotation = math.Pi / 4
		axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = text.XRight, text.YTop
	}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// caption makes text fit for one line of at most limit characters.
func caption(text string, limit int) string {
	runes := []rune(report.Plain(text))
	if len(runes) > limit {
		runes = append(runes[:limit-1], '…')
	}
	return string(runes)
}
