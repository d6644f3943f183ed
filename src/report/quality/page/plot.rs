//! Plots as inline SVG.

use std::fmt::Write;

use super::html::Html;

const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 260.0;
/// The edges of the area that the data fills.
const LEFT: f64 = 58.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 10.0;
const BOTTOM: f64 = HEIGHT - 42.0;
/// An axis has at most so many steps.
const STEPS: f64 = 7.0;

pub type Points = Vec<(f64, f64)>;

pub struct Plot<'a> {
    pub title: &'a str,
    /// Of x and of y.
    pub labels: [&'a str; 2],
    /// Each keeps the colour of its place, even if an earlier one is empty.
    pub series: Vec<(&'a str, Points)>,
    /// The width of a bar, which starts half a unit before its x. Without one, lines are drawn.
    pub bar: Option<f64>,
}

/// From 0 to a round number.
struct Axis {
    step: f64,
    steps: usize,
}

impl Axis {
    fn new(most: f64, least_step: f64) -> Self {
        let rough = (most / STEPS).max(least_step);
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough);
        let step = step.unwrap_or(10.0) * power;
        Self { step, steps: ((most / step).ceil() as usize).max(1) }
    }

    fn place(&self, value: f64, [from, to]: [f64; 2]) -> f64 {
        from + (to - from) * value / (self.step * self.steps as f64)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let end = self.step * self.steps as f64;
        let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
        let (unit, mark) = units.into_iter().find(|unit| end >= 3.0 * unit.0).unwrap_or((1.0, ""));
        let decimals = (-(self.step / unit).log10() - 1e-9).ceil().max(0.0) as usize;
        (0..=self.steps).map(move |number| {
            let value = self.step * number as f64;
            let text =
                if number == 0 { "0".into() } else { format!("{:.decimals$}{mark}", value / unit) };
            (value, text)
        })
    }
}

impl Plot<'_> {
    pub fn draw(&self, html: &mut Html) {
        html.markup("<figure><figcaption>").text(self.title);
        let drawn = || self.series.iter().enumerate().filter(|(_, own)| !own.1.is_empty());
        for (number, (name, _)) in drawn().filter(|(_, own)| !own.0.is_empty()) {
            _ = write!(html.0, " <span class=\"s{number}\">");
            html.text(name).markup("</span>");
        }
        html.markup("</figcaption>\n");
        if drawn().next().is_none() {
            html.markup("<p class=\"none\">Nothing to plot</p></figure>\n");
            return;
        }
        let points = || self.series.iter().flat_map(|own| &own.1);
        let past_last = self.bar.map_or(0.0, |width| width - 0.5);
        let across = Axis::new(points().map(|own| own.0).fold(0.0, f64::max) + past_last, 1.0);
        let highest = points().map(|own| own.1).fold(0.0, f64::max);
        let up = Axis::new(if highest > 0.0 { highest } else { 1.0 }, 0.0);
        let (x, y) = (|at| across.place(at, [LEFT, RIGHT]), |at| up.place(at, [BOTTOM, TOP]));

        _ = write!(html.0, "<svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"");
        let svg = &mut html.text(self.title).markup("\">\n").0;
        for (value, text) in up.ticks() {
            let at = y(value);
            _ = write!(svg, "<path class=\"grid\" d=\"M{LEFT} {at:.1}H{RIGHT}\"/>");
            _ = writeln!(svg, "<text class=\"y\" x=\"{}\" y=\"{at:.1}\">{text}</text>", LEFT - 8.0);
        }
        for (value, text) in across.ticks() {
            _ = writeln!(svg, "<text x=\"{:.1}\" y=\"{}\">{text}</text>", x(value), BOTTOM + 16.0);
        }
        for (number, (_, points)) in drawn() {
            let kind = if self.bar.is_some() { "bars" } else { "line" };
            _ = write!(svg, "<path class=\"{kind} s{number}\" d=\"");
            for (rank, &(at, value)) in points.iter().enumerate() {
                let top = y(value);
                _ = match self.bar {
                    Some(width) => {
                        let (left, right) = (x((at - 0.5).max(0.0)), x(at - 0.5 + width));
                        write!(svg, "M{left:.1} {BOTTOM}V{top:.1}H{right:.1}V{BOTTOM}z")
                    }
                    // The stroke of no length shows a point that is alone.
                    None if rank == 0 => write!(svg, "M{:.1} {top:.1}h0", x(at)),
                    None => write!(svg, "L{:.1} {top:.1}", x(at)),
                };
            }
            *svg += "\"/>\n";
        }
        _ = write!(svg, "<text x=\"{}\" y=\"{}\">", (LEFT + RIGHT) / 2.0, HEIGHT - 6.0);
        html.text(self.labels[0]).markup("</text>");
        _ = write!(
            html.0,
            "<text transform=\"translate(12 {}) rotate(-90)\">",
            (TOP + BOTTOM) / 2.0
        );
        html.text(self.labels[1]).markup("</text></svg></figure>\n");
    }
}

#[test]
fn axes_end_at_round_numbers() {
    for (most, labels) in [
        (150.0, "0 50 100 150"),
        (0.034, "0 0.005 0.010 0.015 0.020 0.025 0.030 0.035"),
        (0.5, "0 0.1 0.2 0.3 0.4 0.5"),
        (3.1e9, "0 0.5G 1.0G 1.5G 2.0G 2.5G 3.0G 3.5G"),
        (45_000.0, "0 10k 20k 30k 40k 50k"),
    ] {
        let ticks: Vec<_> = Axis::new(most, 0.0).ticks().map(|tick| tick.1).collect();
        assert_eq!(ticks.join(" "), labels);
    }
}
