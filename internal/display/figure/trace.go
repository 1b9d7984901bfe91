package figure

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart, less its yellow.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x00, 0x00, 0x00, 0xff},
}

var shapes = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}}

const (
	mostMarkers   = 40  // on a solid line
	rungHalfWidth = 0.3 // in units of the horizontal axis
)

// trace draws a series, and its sample in the legend.
type trace struct {
	Series
	x, y Axis
}

// newTrace keeps the points of s, and the error bars, that the axes can show.
func newTrace(s Series, x, y Axis) trace {
	all := s.Points
	s.Points = nil
	for _, p := range all {
		if p.Error < 0 || !y.shows(p.Y-p.Error) || !y.shows(p.Y+p.Error) {
			p.Error = 0
		}
		if x.shows(p.X) && y.shows(p.Y) {
			s.Points = append(s.Points, p)
		}
	}
	return trace{s, x, y}
}

func (t trace) line() draw.LineStyle {
	style := draw.LineStyle{Color: palette[t.Colour%len(palette)], Width: 1.2}
	if t.Style == Dashed {
		style.Width, style.Dashes = 1, []vg.Length{4, 2.5}
	}
	return style
}

func (t trace) marker() draw.GlyphStyle {
	return draw.GlyphStyle{Color: t.line().Color, Radius: 2.5, Shape: shapes[t.Colour%len(shapes)]}
}

func (t trace) marked() bool {
	return t.Style == Markers || t.Style == Solid && len(t.Points) <= mostMarkers
}

// DataRange implements plot.DataRanger.
func (t trace) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, p := range t.Points {
		xMin, xMax = min(xMin, t.x.position(p.X)), max(xMax, t.x.position(p.X))
		yMin, yMax = min(yMin, t.y.position(p.Y-p.Error)), max(yMax, t.y.position(p.Y+p.Error))
	}
	switch t.Style {
	case Sticks:
		return xMin, xMax, min(yMin, 0), yMax
	case Cells:
		return xMin - 0.5, xMax + 0.5, yMin - 0.5, yMax + 0.5
	}
	return xMin, xMax, yMin, yMax
}

// Plot implements plot.Plotter.
func (t trace) Plot(c draw.Canvas, p *plot.Plot) {
	toX := func(v float64) vg.Length { return c.X(p.X.Norm(t.x.position(v))) }
	toY := func(v float64) vg.Length { return c.Y(p.Y.Norm(t.y.position(v))) }
	if t.Style == Cells {
		t.fillCells(c, toX, toY)
		return
	}
	path := make([]vg.Point, len(t.Points))
	for i, point := range t.Points {
		path[i] = vg.Point{X: toX(point.X), Y: toY(point.Y)}
	}
	if len(path) > 1 && (t.Style == Solid || t.Style == Dashed) {
		c.StrokeLines(t.line(), path)
	}
	remark := text.Style{Color: color.Gray{Y: 60}, Font: sans(8), XAlign: text.XCenter, Handler: p.TextHandler}
	for i, point := range t.Points {
		at := path[i]
		if t.marked() {
			c.DrawGlyphNoClip(t.marker(), at)
		}
		if t.Style == Rungs {
			c.StrokeLine2(t.line(), toX(point.X-rungHalfWidth), at.Y, toX(point.X+rungHalfWidth), at.Y)
		}
		if t.Style == Sticks {
			c.StrokeLine2(t.line(), at.X, toY(0), at.X, at.Y)
		}
		low, high := toY(point.Y-point.Error), toY(point.Y+point.Error)
		if high-low > 2 { // a shorter bar would only blot the point
			c.StrokeLine2(t.line(), at.X, low, at.X, high)
			c.StrokeLine2(t.line(), at.X-3, low, at.X+3, low)
			c.StrokeLine2(t.line(), at.X-3, high, at.X+3, high)
		}
		c.FillText(remark, vg.Point{X: at.X, Y: high + 2}, caption(point.Remark, longestName))
	}
}

// fillCells shades by the root of each value, so that weak ones show too.
func (t trace) fillCells(c draw.Canvas, toX, toY func(float64) vg.Length) {
	darkest, ink := math.SmallestNonzeroFloat64, palette[t.Colour%len(palette)]
	for _, p := range t.Points {
		darkest = max(darkest, p.Shade)
	}
	for _, p := range t.Points {
		tint := func(full uint8) uint8 { return uint8(255 - math.Sqrt(max(p.Shade, 0)/darkest)*float64(255-full)) }
		left, right, bottom, top := toX(p.X-0.5), toX(p.X+0.5), toY(p.Y-0.5), toY(p.Y+0.5)
		c.FillPolygon(color.RGBA{tint(ink.R), tint(ink.G), tint(ink.B), 0xff}, []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}})
	}
}

// Thumbnail implements plot.Thumbnailer.
func (t trace) Thumbnail(c *draw.Canvas) {
	if t.Style != Markers {
		c.StrokeLine2(t.line(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
	}
	if t.marked() {
		c.DrawGlyphNoClip(t.marker(), c.Center())
	}
}
