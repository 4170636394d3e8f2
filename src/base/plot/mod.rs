//! Self-contained HTML pages with inline SVG charts.

mod axis;
mod html;
mod svg;

pub(crate) use html::page;

#[derive(Debug, Clone, Default)]
pub(crate) struct Chart {
    pub title: String,
    /// Both labels carry their unit, as in "time (ms)".
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

/// Points that an axis cannot show (not finite, or not positive on a log axis) are left out.
#[derive(Debug, Clone)]
pub(crate) struct Series {
    /// A series without a name is not in the legend.
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub stroke: Stroke,
    /// Series with one number share a colour.
    pub colour: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stroke {
    Line,
    Dashed,
    Dots,
    /// A wide, pale line, under which another stays visible.
    Band,
    /// A thin line between the first two points, another between the next two, and so on.
    ErrorBars,
}

/// Horizontal bars on a logarithmic axis.
#[derive(Debug, Clone)]
pub(crate) struct Bars {
    pub title: String,
    pub x_label: String,
    pub bars: Vec<Bar>,
}

#[derive(Debug, Clone)]
pub(crate) struct Bar {
    pub name: String,
    pub value: f64,
    pub pale: bool,
}

#[derive(Debug, Clone)]
pub(crate) enum Section {
    Heading(String),
    Paragraph(String),
    /// A paragraph that stands out.
    Warning(String),
    /// With an empty header, a list of names and values.
    Table {
        header: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    Chart(Chart),
    Bars(Bars),
    /// Text shown exactly as it is, such as an input file.
    Listing {
        title: String,
        text: String,
    },
}
