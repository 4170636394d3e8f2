//! Self-contained HTML pages with inline SVG charts.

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

#[derive(Debug, Clone)]
pub(crate) struct Series {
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
}

#[derive(Debug, Clone)]
pub(crate) enum Section {
    Heading(String),
    Paragraph(String),
    Table {
        header: Vec<String>,
        rows: Vec<Vec<String>>,
    },
    Chart(Chart),
    /// Text shown exactly as it is, such as an input file.
    Listing {
        title: String,
        text: String,
    },
}

/// A whole HTML page. All text is escaped.
pub(crate) fn page(_title: &str, _sections: &[Section]) -> String {
    todo!()
}
