//! The atoms that a calibration may name.

use crate::base::document::{Entry, same_name, suggest};
use crate::base::error::Result;
use crate::base::units::DALTON_KG;

/// Symbol, element and atomic mass in daltons.
const SPECIES: [(&str, &str, f64); 9] = [
    ("Rb", "rubidium", 86.909_180_531),
    ("Rb", "rubidium", 84.911_789_738),
    ("Cs", "caesium", 132.905_451_96),
    ("Na", "sodium", 22.989_769_282),
    ("Li", "lithium", 7.016_003_436_6),
    ("K", "potassium", 38.963_706_486),
    ("K", "potassium", 40.961_825_258),
    ("Sr", "strontium", 87.905_612_3),
    ("Yb", "ytterbium", 173.938_867),
];

/// The mass of a species written as "Rb87", "87Rb", "rb-87" or "rubidium 87".
pub(super) fn mass_kg(entry: &Entry<'_>) -> Result<f64> {
    let written = entry.text()?.to_lowercase().replace("cesium", "caesium");
    let plain: String = written.chars().filter(|&c| c != '^').map(on_the_line).collect();
    let found = SPECIES.iter().find(|(symbol, element, mass)| {
        let number = mass.round();
        let orders = |name| [format!("{name}{number}"), format!("{number}{name}")];
        [symbol, element].into_iter().flat_map(orders).any(|name| same_name(&name, &plain))
    });
    found.map(|(.., mass)| mass * DALTON_KG).ok_or_else(|| {
        let names = SPECIES.map(|(symbol, _, mass)| format!("{symbol}{}", mass.round()));
        let advice = suggest(&plain, &names.each_ref().map(String::as_str));
        entry
            .error("unknown species")
            .with_help(format!("{advice}. For another boson, give mass = \"86.909 u\" instead"))
    })
}

/// Brings a superscript digit down.
fn on_the_line(c: char) -> char {
    "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..='9').find(|(raised, _)| *raised == c).map_or(c, |pair| pair.1)
}
