//! Line plots as SVG: panels in a grid, above one legend.

use std::fmt::{self, Display, Formatter};

use super::axis::Ruler;
pub use super::axis::Scale;
use crate::diagnostic::escape;

const PANEL_WIDTH: f64 = 380.0;
const PANEL_HEIGHT: f64 = 270.0;
/// The room around a panel's frame, for its labels.
const LEFT: f64 = 76.0;
const RIGHT: f64 = 22.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 48.0;
const LEGEND_LINE: f64 = 22.0;
/// A generous guess at a character's width, since SVG cannot measure text ahead.
const CHARACTER_WIDTH: f64 = 7.0;
const LONGEST_LABEL: usize = 40;
/// A series of at most this many points has each one marked.
const MAX_MARKERS: usize = 40;
/// Okabe and Ito's colours, which stay distinct to colour-blind readers.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/// Displays as an SVG document, which can also stand inside HTML.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub columns: usize,
    /// Row after row.
    pub panels: Vec<Panel>,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// The range to show, in place of the data's. Points beyond it are drawn on its edge.
    pub range: Option<(f64, f64)>,
}

/// Series of one name share a colour and a place in the legend. One without a name has no place.
///
/// A point that is not finite breaks the line. On a logarithmic axis, 0 is drawn on the edge.
#[derive(Clone, Debug, Default)]
pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// Lets a line below it show through.
    pub dashed: bool,
}

impl Axis {
    pub fn new(label: impl ToString, scale: Scale) -> Self {
        Self { label: label.to_string(), scale, range: None }
    }

    fn ruler(&self, values: impl Iterator<Item = f64>) -> Ruler {
        match self.range {
            Some((low, high)) => Ruler::new(self.scale, [low, high].into_iter()),
            None => Ruler::new(self.scale, values),
        }
    }
}

impl Display for Figure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let columns = self.columns.clamp(1, self.panels.len().max(1));
        let (width, grid) =
            (columns as f64 * PANEL_WIDTH, self.panels.len().div_ceil(columns) as f64 * PANEL_HEIGHT);
        let names = self.names();
        let legend = legend_places(&names, width);
        let height = grid + legend.last().map_or(0.0, |&(_, y)| y + LEGEND_LINE);
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" "#)?;
        writeln!(
            f,
            r##"viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#222">"##
        )?;
        writeln!(f, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
        for (i, panel) in self.panels.iter().enumerate() {
            let (x, y) =
                ((i % columns) as f64 * PANEL_WIDTH + LEFT, (i / columns) as f64 * PANEL_HEIGHT + TOP);
            writeln!(f, r#"<g transform="translate({x} {y})">"#)?;
            panel.draw(f, &names)?;
            writeln!(f, "</g>")?;
        }
        for (index, (name, (x, y))) in names.iter().zip(legend).enumerate() {
            let dashed = self.panels.iter().flat_map(|p| &p.series).any(|s| s.dashed && s.name == *name);
            writeln!(f, r#"<path d="M{x} {}h22" {}/>"#, grid + y, stroke(index, dashed))?;
            text(f, (x + 28.0, grid + y + 4.0), "", name)?;
        }
        writeln!(f, "</svg>")
    }
}

impl Figure {
    fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for series in self.panels.iter().flat_map(|panel| &panel.series) {
            if !series.name.is_empty() && !names.contains(&&series.name[..]) {
                names.push(&series.name[..]);
            }
        }
        names
    }
}

/// Where each name starts, below the panels, flowing onto new lines.
fn legend_places(names: &[&str], width: f64) -> Vec<(f64, f64)> {
    let (mut x, mut y) = (RIGHT, LEGEND_LINE / 2.0);
    let place = |name: &&str| {
        let room = 44.0 + CHARACTER_WIDTH * name.chars().count().min(LONGEST_LABEL) as f64;
        if x > RIGHT && x + room > width {
            (x, y) = (RIGHT, y + LEGEND_LINE);
        }
        x += room;
        (x - room, y)
    };
    names.iter().map(place).collect()
}

impl Panel {
    const WIDTH: f64 = PANEL_WIDTH - LEFT - RIGHT;
    const HEIGHT: f64 = PANEL_HEIGHT - TOP - BOTTOM;

    /// Draws with the frame's top left corner at the origin.
    fn draw(&self, f: &mut Formatter<'_>, names: &[&str]) -> fmt::Result {
        let points = self.series.iter().flat_map(|series| &series.points);
        let (x, y) = (self.x.ruler(points.clone().map(|p| p.0)), self.y.ruler(points.map(|p| p.1)));
        self.draw_frame(f, &x, &y)?;
        for series in &self.series {
            let style = names.iter().position(|&name| name == series.name).unwrap_or(0);
            let place =
                |&(a, b): &(f64, f64)| Some((x.place(a)? * Self::WIDTH, (1.0 - y.place(b)?) * Self::HEIGHT));
            let places: Vec<_> = series.points.iter().map(place).collect();
            writeln!(f, r#"<path d="{}" {}/>"#, path(&places), stroke(style, series.dashed))?;
            if places.len() <= MAX_MARKERS {
                let colour = COLOURS[style % COLOURS.len()];
                for (cx, cy) in places.into_iter().flatten() {
                    writeln!(f, r#"<circle cx="{cx:.1}" cy="{cy:.1}" r="2.6" fill="{colour}"/>"#)?;
                }
            }
        }
        Ok(())
    }

    fn draw_frame(&self, f: &mut Formatter<'_>, x: &Ruler, y: &Ruler) -> fmt::Result {
        const MIDDLE: &str = r#" text-anchor="middle""#;
        let (width, height) = (Self::WIDTH, Self::HEIGHT);
        for (place, label) in x.ticks() {
            writeln!(f, r##"<path d="M{:.1} 0v{height}" stroke="#e6e6e6"/>"##, place * width)?;
            text(f, (place * width, height + 16.0), r#" text-anchor="middle" font-size="11""#, &label)?;
        }
        for (place, label) in y.ticks() {
            writeln!(f, r##"<path d="M0 {:.1}h{width}" stroke="#e6e6e6"/>"##, (1.0 - place) * height)?;
            text(f, (-6.0, (1.0 - place) * height + 4.0), r#" text-anchor="end" font-size="11""#, &label)?;
        }
        writeln!(f, r##"<rect width="{width}" height="{height}" fill="none" stroke="#888"/>"##)?;
        text(f, (width / 2.0, -10.0), r#" text-anchor="middle" font-weight="bold""#, &self.title)?;
        text(f, (width / 2.0, height + 35.0), MIDDLE, &self.x.label)?;
        text(f, (-height / 2.0, 14.0 - LEFT), &format!(r#"{MIDDLE} transform="rotate(-90)""#), &self.y.label)
    }
}

/// A line through the places, less those too close to the last one to be seen.
fn path(places: &[Option<(f64, f64)>]) -> String {
    const UNSEEN: f64 = 0.5;
    let mut path = String::new();
    let mut pen: Option<(f64, f64)> = None;
    for &place in places {
        match (pen, place) {
            (Some(from), Some(to)) if (to.0 - from.0).hypot(to.1 - from.1) < UNSEEN => continue,
            (_, Some((x, y))) => path += &format!("{}{x:.1} {y:.1}", if pen.is_some() { 'L' } else { 'M' }),
            (_, None) => {}
        }
        pen = place;
    }
    path
}

/// Once the colours run out they come round again, dashed.
fn stroke(style: usize, dashed: bool) -> String {
    let dashes = if style < COLOURS.len() && !dashed { "" } else { r#" stroke-dasharray="5 3""# };
    let colour = COLOURS[style % COLOURS.len()];
    format!(r#"fill="none" stroke="{colour}" stroke-width="1.7" stroke-linejoin="round"{dashes}"#)
}

fn text(f: &mut Formatter<'_>, (x, y): (f64, f64), attributes: &str, words: &str) -> fmt::Result {
    let words = escape::markup(&escape::clipped(words, LONGEST_LABEL));
    if words.is_empty() {
        Ok(())
    } else {
        writeln!(f, r#"<text x="{x:.1}" y="{y:.1}"{attributes}>{words}</text>"#)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plot(name: &str, scale: Scale, points: &[(f64, f64)]) -> String {
        let series = vec![Series { name: name.into(), points: points.into(), dashed: false }];
        let panel = Panel { title: name.into(), x: Axis::default(), y: Axis::new(name, scale), series };
        Figure { columns: 2, panels: vec![panel] }.to_string()
    }

    #[test]
    fn points_land_where_the_axes_say() {
        let svg =
            plot("f", Scale::Log, &[(0.0, 100.0), (5.0, 10.0), (7.0, f64::NAN), (10.0, 1.0), (10.0, 0.0)]);
        assert!(svg.contains(r#"d="M0.0 0.0L141.0 96.0M282.0 192.0""#), "{svg}");
    }

    #[test]
    fn names_stay_text_and_odd_data_draws() {
        let odd: [&[_]; 4] =
            [&[], &[(1.0, 1.0)], &[(0.0, 0.0); 2], &[(f64::MAX, 5e-324), (f64::MIN, f64::MAX)]];
        for (points, scale) in
            odd.into_iter().flat_map(|points| [(points, Scale::Linear), (points, Scale::Log)])
        {
            let svg = plot("<b>", scale, points);
            assert!(svg.contains("&lt;b&gt;") && !svg.contains("<b>") && !svg.contains("NaN"), "{svg}");
        }
    }
}
