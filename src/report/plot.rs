//! Marks on two axes, drawn as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Scale};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const OTHERS: [RGBColor; 4] =
    [RGBColor(0, 158, 115), RGBColor(204, 121, 167), RGBColor(230, 159, 0), RGBColor(86, 180, 233)];
pub const GREY: RGBColor = RGBColor(82, 96, 109);
const INK: RGBColor = RGBColor(31, 41, 51);
const GRID: RGBColor = RGBColor(228, 231, 235);

/// One of `count` colours that differ from each other and from those above. Past the first four they are darker
/// shades.
pub fn distinct(index: usize, count: usize) -> RGBColor {
    let (RGBColor(red, green, blue), rounds) =
        (OTHERS[index % OTHERS.len()], count.div_ceil(OTHERS.len()).max(1));
    let brightness = 1.0 - (index / OTHERS.len()) as f64 / rounds as f64;
    let [red, green, blue] = [red, green, blue].map(|part| (f64::from(part) * brightness) as u8);
    RGBColor(red, green, blue)
}

const HEIGHT: i32 = 340;
const LEFT: i32 = 70;
const LINE_HEIGHT: i32 = 18;
/// Text is not measured, so this is a generous mean.
const LETTER_WIDTH: f64 = 5.8;
const MOST_POINTS: usize = 800;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Line,
    Dots,
    /// All that is below a line.
    Band,
    /// An upright line at each x, if that is within the other marks.
    Rules,
    /// A rectangle of this width and a height of 1 about each point.
    Cells(f64),
    /// A rectangle of this width and height about each point.
    Tiles([f64; 2]),
    /// A large ring, to point something out.
    Ring,
}

struct Mark {
    shape: Shape,
    colour: RGBColor,
    /// Empty to stay out of the legend.
    label: String,
    points: Vec<(f64, f64)>,
}

pub struct Plot {
    title: String,
    pub caption: String,
    x: (&'static str, Scale),
    y: (&'static str, Scale),
    marks: Vec<Mark>,
}

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

impl Plot {
    /// Each axis is its title and its scale.
    pub fn new(title: &str, [x, y]: [(&'static str, Scale); 2]) -> Self {
        Self { title: title.into(), caption: String::new(), x, y, marks: Vec::new() }
    }

    pub fn captioned(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    /// Later marks cover earlier ones. A long series is thinned.
    pub fn with(
        mut self,
        shape: Shape,
        colour: RGBColor,
        label: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let mut points: Vec<_> = points.into_iter().filter(|(x, y)| (x + y).is_finite()).collect();
        if !matches!(shape, Shape::Cells(_) | Shape::Tiles(_)) {
            if points.is_empty() {
                return self;
            }
            points = points.iter().step_by(points.len().div_ceil(MOST_POINTS)).copied().collect();
        }
        self.marks.push(Mark { shape, colour, label: label.into(), points });
        self
    }

    pub fn is_wide(&self) -> bool {
        matches!(self.y.1, Scale::Named(_))
    }

    /// `None` if there is nothing to draw.
    pub fn svg(&self) -> Option<String> {
        let marks = self.marks.iter().filter(|mark| mark.shape != Shape::Rules);
        let corners =
            marks.flat_map(|mark| mark.points.iter().flat_map(|&at| mark.shape.corners(at)));
        let x = Axis::covering(&self.x.1, corners.clone().map(|corner| corner.0))?;
        let y = Axis::covering(&self.y.1, corners.map(|corner| corner.1))?;
        let (mut svg, width) = (String::new(), if self.is_wide() { 1160 } else { 570 });
        let size = (width as u32, HEIGHT as u32);
        self.draw(SVGBackend::with_string(&mut svg, size).into_drawing_area(), width, &x, &y)?;
        Some(svg)
    }

    fn draw(&self, canvas: Canvas, width: i32, x: &Axis, y: &Axis) -> Option<()> {
        canvas.fill(&WHITE).ok()?;
        write(&canvas, &self.title, (10, 16), HPos::Left, font(18.0, INK))?;
        let (top, bottom, right) = (self.legend(&canvas, width)? + 16, HEIGHT - 44, width - 30);
        let column = |value| LEFT + (x.place(value) * f64::from(right - LEFT)).round() as i32;
        let row = |value| bottom - (y.place(value) * f64::from(bottom - top)).round() as i32;
        let pixel = |(across, up)| (column(across), row(up));
        let line =
            |points: Vec<_>, style: ShapeStyle| canvas.draw(&PathElement::new(points, style));

        for (value, label) in x.ticks(width as usize / 70) {
            line(vec![(column(value), top), (column(value), bottom)], GRID.into()).ok()?;
            write(&canvas, &label, (column(value), bottom + 12), HPos::Center, font(14.5, GREY))?;
        }
        for (value, label) in y.ticks(7) {
            line(vec![(LEFT, row(value)), (right, row(value))], GRID.into()).ok()?;
            write(&canvas, &label, (LEFT - 6, row(value)), HPos::Right, font(14.5, GREY))?;
        }
        write(&canvas, self.x.0, ((LEFT + right) / 2, HEIGHT - 12), HPos::Center, font(15.0, INK))?;
        let upright = font(15.0, INK).transform(FontTransform::Rotate270);
        write(&canvas, self.y.0, (12, (top + bottom) / 2), HPos::Center, upright)?;

        for &Mark { shape, colour, ref points, .. } in &self.marks {
            let pixels: Vec<_> = points.iter().map(|&point| pixel(point)).collect();
            let dot = |&at: &_, radius| canvas.draw(&Circle::new(at, radius, colour.filled()));
            match shape {
                Shape::Line if pixels.len() == 1 => dot(&pixels[0], 4),
                Shape::Line => line(pixels, colour.stroke_width(2)),
                Shape::Dots => {
                    pixels.iter().try_for_each(|at| dot(at, if pixels.len() < 100 { 3 } else { 2 }))
                }
                Shape::Band => {
                    let floor = [(pixels[pixels.len() - 1].0, bottom), (pixels[0].0, bottom)];
                    canvas.draw(&Polygon::new([&pixels[..], &floor].concat(), colour.mix(0.15)))
                }
                Shape::Rules => (pixels.iter().filter(|at| LEFT < at.0 && at.0 < right))
                    .try_for_each(|at| line(vec![(at.0, top), (at.0, bottom)], colour.into())),
                Shape::Ring => pixels.iter().try_for_each(|&at| {
                    canvas.draw(&Circle::new(at, 7, WHITE.stroke_width(6)))?;
                    canvas.draw(&Circle::new(at, 7, colour.stroke_width(3)))
                }),
                Shape::Cells(_) | Shape::Tiles(_) => points.iter().try_for_each(|&point| {
                    canvas.draw(&Rectangle::new(shape.corners(point).map(pixel), colour.filled()))
                }),
            }
            .ok()?;
        }
        line(vec![(LEFT, top), (LEFT, bottom), (right, bottom)], GREY.into()).ok()?;
        canvas.present().ok()
    }

    /// Returns the height of its last line.
    fn legend(&self, canvas: &Canvas, width: i32) -> Option<i32> {
        let (mut x, mut y) = (width, 20);
        for mark in self.marks.iter().filter(|mark| !mark.label.is_empty()) {
            let length = 40 + (LETTER_WIDTH * mark.label.chars().count() as f64) as i32;
            if x + length > width {
                (x, y) = (10, y + LINE_HEIGHT);
            }
            let (half_width, half_height, opacity) = match mark.shape {
                Shape::Line => (7, 1, 1.0),
                Shape::Dots | Shape::Ring => (3, 3, 1.0),
                Shape::Band => (7, 6, 0.2),
                Shape::Rules => (1, 6, 1.0),
                Shape::Cells(_) | Shape::Tiles(_) => (7, 6, 1.0),
            };
            let corners = [-1, 1].map(|side| (x + 7 + side * half_width, y + side * half_height));
            canvas.draw(&Rectangle::new(corners, mark.colour.mix(opacity).filled())).ok()?;
            write(canvas, &mark.label, (x + 19, y), HPos::Left, font(14.5, INK))?;
            x += length;
        }
        Some(y)
    }
}

impl Shape {
    /// The top left and bottom right of what it covers about a point.
    fn corners(self, (x, y): (f64, f64)) -> [(f64, f64); 2] {
        let [width, height] = match self {
            Self::Cells(width) => [width, 1.0],
            Self::Tiles(size) => size,
            _ => [0.0; 2],
        };
        [(x - width / 2.0, y + height / 2.0), (x + width / 2.0, y - height / 2.0)]
    }
}

fn font(size: f64, colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&colour)
}

fn write(canvas: &Canvas, text: &str, at: (i32, i32), side: HPos, style: TextStyle) -> Option<()> {
    canvas.draw_text(text, &style.pos(Pos::new(side, VPos::Center)), at).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_lines_share_a_colour() {
        for count in 1..=16 {
            let all = (0..count).map(|index| distinct(index, count)).chain([BLUE, GREY, RED]);
            let all = std::collections::BTreeSet::from_iter(all.map(|RGBColor(r, g, b)| [r, g, b]));
            assert_eq!(all.len(), count + 3);
        }
    }
}
