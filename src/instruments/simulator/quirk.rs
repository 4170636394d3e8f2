//! Switches for what a maker's documents leave open. Each gives the other plausible behaviour.

/// Defines a simulator's `Quirk` from lines of `Variant = "name": "meaning",`.
macro_rules! quirks {
    ($($variant:ident = $name:literal: $meaning:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Quirk {
            $(#[doc = $meaning] $variant,)*
        }

        impl Quirk {
            /// Each name with its meaning.
            pub const ALL: &[(&str, &str)] = &[$(($name, $meaning)),*];

            /// The quirks of this make among `names`.
            pub fn among(names: &[String]) -> Vec<Self> {
                let all = [$(Self::$variant),*].into_iter().zip(Self::ALL);
                all.filter(|(_, (name, _))| names.iter().any(|it| it == name)).map(|it| it.0).collect()
            }
        }
    };
}

pub(crate) use quirks;
