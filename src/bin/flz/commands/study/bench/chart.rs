//! Size against search speed, as SVG. A point is a codec's geometric mean over the texts and patterns.

use std::time::Duration;

use super::measured::MeasuredText;
use super::pairs::Group;
use super::speed::best;
use super::verdict::geometric_mean;

const WIDTH: f64 = 900.0;
/// The plot's left, right, top and bottom edges.
const PLOT: [f64; 4] = [70.0, 880.0, 76.0, 556.0];
const LINE_HEIGHT: f64 = 14.0;
/// A little more than a label's character takes.
const CHARACTER_WIDTH: f64 = 6.4;
/// So many characters of a note fit the width.
const NOTE_CHARACTERS: usize = 135;

const FIXED: &str = "#2563b8";
const VARIABLE: &str = "#c2570c";
const REFERENCE: &str = "#1c2330";
const FAINT: &str = "#626c7d";

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Fixed,
    Variable,
    Reference,
}

struct Point {
    name: String,
    role: Role,
    /// Each measurement's size ratio and speed.
    figures: Vec<[f64; 2]>,
}

impl Point {
    fn mean(&self) -> [f64; 2] {
        [0, 1].map(|axis| geometric_mean(self.figures.iter().map(|figures| figures[axis])))
    }
}

/// The points, and the pairs among them with whether they are like for like.
#[derive(Default)]
struct Points {
    all: Vec<Point>,
    pairs: Vec<([usize; 2], bool)>,
}

impl Points {
    fn of(groups: &[Group], texts: &[MeasuredText]) -> Self {
        let mut points = Self::default();
        for text in texts {
            for reference in &text.references {
                points.add(&reference.name, Role::Reference, text, reference.bytes, &reference.searches);
            }
            for (group, pair) in text.pairs(groups) {
                let ends = [0, 1].map(|side| {
                    let name = pair.sides[side].codec.to_string();
                    let role = if name.contains("codes=") || name.starts_with("compress") {
                        Role::Variable
                    } else {
                        Role::Fixed
                    };
                    let times = Vec::from_iter(pair.searches.iter().map(|rounds| best(rounds)[side]));
                    points.add(&name, role, text, pair.sides[side].bytes, &times)
                });
                let pair = (ends, group.caveat.is_none());
                points.pairs.extend((!points.pairs.contains(&pair)).then_some(pair));
            }
        }
        points
    }

    fn add(&mut self, name: &str, role: Role, text: &MeasuredText, bytes: usize, times: &[Duration]) -> usize {
        let number = self.all.iter().position(|point| point.name == name).unwrap_or_else(|| {
            self.all.push(Point { name: name.into(), role, figures: Vec::new() });
            self.all.len() - 1
        });
        self.all[number].figures.extend(times.iter().map(|&time| [text.ratio(bytes), text.speed(time)]));
        number
    }
}

/// Maps values to places, with round values as ticks.
struct Axis {
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
    places: [f64; 2],
}

impl Axis {
    /// 1, 2, 5, 10 and so on, from far below any value.
    fn round_values() -> impl Iterator<Item = f64> + Clone {
        (-9..12).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
    }

    fn linear([least, most]: [f64; 2], places: [f64; 2]) -> Self {
        let span = (most - least).max(most / 10.0);
        let step = Self::round_values().find(|step| span / step <= 8.0).unwrap_or(span);
        let [first, last] = [(least / step - 0.2).floor().max(0.0), (most / step + 0.2).ceil()];
        Self {
            ticks: (first as u32..=last as u32).map(|tick| f64::from(tick) * step).collect(),
            scale: |it| it,
            places,
        }
    }

    fn logarithmic([least, most]: [f64; 2], places: [f64; 2]) -> Self {
        let first = Self::round_values().take_while(|&tick| tick < least).last().unwrap_or(least);
        let last = Self::round_values().find(|&tick| tick > most).unwrap_or(most);
        Self {
            ticks: Self::round_values().filter(|tick| (first..=last).contains(tick)).collect(),
            scale: f64::ln,
            places,
        }
    }

    fn place(&self, value: f64) -> f64 {
        let [first, last, value] = [self.ticks[0], self.ticks[self.ticks.len() - 1], value].map(self.scale);
        self.places[0] + (self.places[1] - self.places[0]) * (value - first) / (last - first)
    }

    fn labelled_places(&self) -> impl Iterator<Item = (String, f64)> {
        self.ticks.iter().map(|&tick| (((tick * 1e9).round() / 1e9).to_string(), self.place(tick)))
    }
}

/// `notes` go below the plot.
pub(super) fn draw(groups: &[Group], texts: &[MeasuredText], notes: &[String]) -> String {
    let (points, [left, right, top, bottom]) = (Points::of(groups, texts), PLOT);
    let means = Vec::from_iter(points.all.iter().map(Point::mean));
    let range =
        |axis: usize| means.iter().fold([f64::MAX, 0.0], |[low, high], it| [it[axis].min(low), it[axis].max(high)]);
    let (across, up) = (Axis::linear(range(0), [left, right]), Axis::logarithmic(range(1), [bottom, top]));
    let places = Vec::from_iter(means.iter().map(|&[ratio, speed]| [across.place(ratio), up.place(speed)]));

    let mut parts = frame(&across, &up);
    let mut taken = Vec::from_iter(places.iter().map(|&[x, y]| [x - 6.0, x + 6.0, y - 6.0, y + 6.0]));
    for &([first, second], is_like_for_like) in &points.pairs {
        let along = |step: u8| {
            [0, 1]
                .map(|axis| places[first][axis] + (places[second][axis] - places[first][axis]) * f64::from(step) / 40.0)
        };
        taken.extend((0..40).map(along).map(|[x, y]| [x, x, y, y]));
        let dashes = if is_like_for_like { "" } else { r#" stroke-dasharray="3 3""# };
        parts.push(line(places[first], places[second], &format!(r#"stroke="{FAINT}" stroke-width="1.5"{dashes}"#)));
    }
    for ((point, &place), [ratio, speed]) in points.all.iter().zip(&places).zip(&means) {
        let title = escaped(&format!("{}: size {ratio:.3}, {speed:.0} MB/s", point.name));
        parts.push(format!("<g><title>{title}</title>{}</g>", mark(point.role, place)));
    }
    for (point, &place) in points.all.iter().zip(&places) {
        parts.push(label(point, place, &mut taken));
    }
    let notes = Vec::from_iter(notes.iter().flat_map(|note| {
        let characters = Vec::from_iter(note.chars());
        Vec::from_iter(characters.chunks(NOTE_CHARACTERS).map(String::from_iter))
    }));
    let note_y = |number: usize| bottom + 66.0 + LINE_HEIGHT * number as f64;
    let style = format!(r#"fill="{FAINT}" font-size="10.5""#);
    parts.extend(notes.iter().enumerate().map(|(number, note)| text([20.0, note_y(number)], &style, note)));
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}" role="img" font-family="sans-serif" font-size="11.5" fill="{REFERENCE}">
<title>Size against search speed</title>
<rect width="100%" height="100%" fill="white"/>
{}
</svg>
"#,
        parts.join("\n"),
        height = note_y(notes.len()),
    )
}

/// The title, the legend, the grid and the axes.
fn frame(across: &Axis, up: &Axis) -> Vec<String> {
    let ([left, right, top, bottom], grid) = (PLOT, r##"stroke="#e3e7ed""##);
    let mut parts = vec![
        text([20.0, 28.0], r#"font-size="17" font-weight="bold""#, "Size against search speed"),
        text(
            [(left + right) / 2.0, bottom + 38.0],
            r#"text-anchor="middle""#,
            "stored size over text size (left is smaller)",
        ),
        text(
            [-(top + bottom) / 2.0, 22.0],
            r#"text-anchor="middle" transform="rotate(-90)""#,
            "MB of text searched a second (logarithmic)",
        ),
    ];
    for (x, role, name) in [
        (26.0, Role::Fixed, "fixed codes"),
        (130.0, Role::Variable, "variable codes"),
        (250.0, Role::Reference, "reference"),
    ] {
        parts.extend([mark(role, [x, 52.0]), text([x + 10.0, 56.0], "", name)]);
    }
    for (x, dashes, name) in [(345.0, "none", "a pair that is like for like"), (545.0, "3 3", "a pair that is not")] {
        let style = format!(r#"stroke="{FAINT}" stroke-width="1.5" stroke-dasharray="{dashes}""#);
        parts.extend([line([x, 52.0], [x + 24.0, 52.0], &style), text([x + 30.0, 56.0], "", name)]);
    }
    for (name, x) in across.labelled_places() {
        parts.extend([line([x, top], [x, bottom], grid), text([x, bottom + 18.0], r#"text-anchor="middle""#, &name)]);
    }
    for (name, y) in up.labelled_places() {
        parts.extend([line([left, y], [right, y], grid), text([left - 6.0, y + 4.0], r#"text-anchor="end""#, &name)]);
    }
    parts
}

/// A point's name, at the nearest place that is not `taken`, with a line to it if that is far.
fn label(point: &Point, [x, y]: [f64; 2], taken: &mut Vec<[f64; 4]>) -> String {
    let name = point.name.replace("codes=", "").replace("full=", "").replace("bits=", "");
    let width = name.len() as f64 * CHARACTER_WIDTH;
    let boxes = (0..60).flat_map(|step: i32| {
        let rise = f64::from((step + 1) / 2 * if step % 2 == 0 { 7 } else { -7 });
        [9.0, 40.0]
            .into_iter()
            .flat_map(move |gap| [x + gap, x - gap - width])
            .map(move |left| [left, left + width, y + rise - 6.5, y + rise + 6.5])
    });
    let is_free = |own: &[f64; 4]| {
        let is_inside = PLOT[0] < own[0] && own[1] < WIDTH && PLOT[2] < own[2] && own[3] < PLOT[3];
        is_inside && taken.iter().all(|it| own[1] <= it[0] || it[1] <= own[0] || own[3] <= it[2] || it[3] <= own[2])
    };
    let own = boxes.into_iter().find(is_free).unwrap_or([x + 9.0, x + 9.0 + width, y - 6.5, y + 6.5]);
    taken.push(own);
    let (near, anchor) = if own[0] > x { (own[0], "start") } else { (own[1], "end") };
    let (middle, colour) = (own[2] + 6.5, colour(point.role));
    let is_far = (near - x).hypot(middle - y) > 12.0;
    let leader =
        is_far.then(|| line([x, y], [near, middle], &format!(r#"stroke="{colour}" stroke-width="0.5" opacity="0.6""#)));
    leader.unwrap_or_default()
        + &text([near, middle + 4.0], &format!(r#"fill="{colour}" text-anchor="{anchor}""#), &name)
}

fn colour(role: Role) -> &'static str {
    [FIXED, VARIABLE, REFERENCE][role as usize]
}

fn mark(role: Role, [x, y]: [f64; 2]) -> String {
    match role {
        Role::Fixed => format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="4" fill="{FIXED}"/>"#),
        Role::Variable => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="none" stroke="{VARIABLE}" stroke-width="1.8"/>"#)
        }
        Role::Reference => format!(r#"<rect x="{:.1}" y="{:.1}" width="8" height="8"/>"#, x - 4.0, y - 4.0),
    }
}

fn line([x1, y1]: [f64; 2], [x2, y2]: [f64; 2], style: &str) -> String {
    format!(r#"<line x1="{x1:.1}" y1="{y1:.1}" x2="{x2:.1}" y2="{y2:.1}" {style}/>"#)
}

fn text([x, y]: [f64; 2], style: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{}</text>"#, escaped(words))
}

/// XML has no way at all to spell most control characters.
fn escaped(words: &str) -> String {
    let is_barred = |it: char| it.is_control() || matches!(it, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(words.replace(is_barred, "\u{fffd}")).into()
}
