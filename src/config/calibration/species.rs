//! The atoms that a calibration may name.

use crate::base::document::{Entry, same_name, suggest};
use crate::base::error::Result;
use crate::base::units::DALTON_KG;
use crate::physics::lab::Species;

/// The mass of a species written as "Rb87", "87Rb", "rb-87" or "rubidium 87".
pub(super) fn mass_kg(entry: &Entry<'_>) -> Result<f64> {
    let written = entry.text()?.to_lowercase().replace("cesium", "caesium");
    let plain: String = written.chars().filter(|&c| c != '^').map(on_the_line).collect();
    let found = Species::ALL.iter().find(|Species { symbol, element, mass_u, .. }| {
        let number = mass_u.round();
        let orders = |name| [format!("{name}{number}"), format!("{number}{name}")];
        [symbol, element].into_iter().flat_map(orders).any(|name| same_name(&name, &plain))
    });
    found.map(|species| species.mass_u * DALTON_KG).ok_or_else(|| {
        let names = Species::ALL.map(|species| species.name());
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
