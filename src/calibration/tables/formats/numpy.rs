//! NumPy's .npy and .npz files.

use std::io::{Cursor, Read};

use npyz::{DType, Deserialize, NpyHeader, Order, TypeRead};
use zip::ZipArchive;

use super::arrays::{Array, Cells, as_matrix};
use super::{MAX_NUMBERS, UNPACK, damaged, not_read, quoted, too_large};
use crate::base::error::Result;
use crate::calibration::tables::layout::MAX_COLUMNS;

const MAX_HEADER_BYTES: usize = 1 << 16;
/// The header's parser recurses, and its time grows exponentially with the depth.
const MAX_HEADER_DEPTH: i32 = 5;

type Decoder<T> = Box<dyn Fn(&[u8]) -> Option<T>>;

pub(super) fn archive(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<Vec<Array>> {
    let (mut arrays, mut numbers, mut refusal) = (Vec::new(), 0, not_read("a ZIP archive", UNPACK));
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?;
        let name = entry.name().map_err(damaged)?.into_owned();
        let Some(name) = name.strip_suffix(".npy") else { continue };
        let mut bytes = Vec::new();
        entry.read_to_end(&mut bytes).map_err(damaged)?;
        // Settings are often pickled beside the data.
        match array(name, &bytes) {
            Ok(found) => {
                numbers += found.iter().map(Array::len).sum::<usize>();
                arrays.extend(found);
            }
            Err(error) => refusal = error,
        }
        if numbers > MAX_NUMBERS {
            return Err(too_large());
        }
    }
    if arrays.is_empty() { Err(refusal) } else { Ok(arrays) }
}

/// The columns of one array: those of a matrix, or the fields of a structured array.
pub(super) fn array(name: &str, bytes: &[u8]) -> Result<Vec<Array>> {
    check_header(bytes)?;
    let mut data = bytes;
    let header = NpyHeader::from_reader(&mut data).map_err(damaged)?;
    if header.uses_pickled_array() {
        return Err(not_read(
            "a NumPy array of pickled Python objects",
            "save plain arrays, as numpy.savez(file, drive=x, power=y) does",
        ));
    }
    let (dtype, shape) = (header.dtype(), header.shape().iter().map(|&length| length as usize));
    let Some(shape @ [rows, columns]) = as_matrix(shape) else { return Ok(Vec::new()) };
    let (count, size) = (rows.saturating_mul(columns), dtype.num_bytes().unwrap_or(0));
    let fields = if let DType::Record(fields) = &dtype { &fields[..] } else { &[] };
    if count.saturating_mul(fields.len().max(1)) > MAX_NUMBERS {
        return Err(too_large());
    }
    if size == 0 || count.saturating_mul(size) > data.len() {
        return Err(damaged("it ends before its array does"));
    }
    let start = |[row, column]: [usize; 2]| match header.order() {
        Order::C => size * (row * columns + column),
        Order::Fortran => size * (column * rows + row),
    };
    let field = |name: &str, dtype: &DType, offset: usize| {
        let item = |place| &data[start(place) + offset..];
        if let Some(number) = number_decoder(dtype) {
            Array::of_matrix(name, shape, |places| {
                Cells::Numbers(places.map(|it| number(item(it)).unwrap_or(f64::NAN)).collect())
            })
        } else if let Some(text) = decoder(dtype, |text: String| quoted(&text)) {
            Array::of_matrix(name, shape, |places| {
                Cells::Texts(places.map(|it| text(item(it)).unwrap_or_default()).collect())
            })
        } else {
            Vec::new()
        }
    };
    let (mut arrays, mut offset) = (field(name, &dtype, 0), 0);
    for each in fields.iter().take(MAX_COLUMNS) {
        arrays.extend(field(&each.name, &each.dtype, offset));
        offset += each.dtype.num_bytes().unwrap_or(0);
    }
    Ok(arrays)
}

fn check_header(bytes: &[u8]) -> Result<()> {
    let text = match bytes.get(6..).unwrap_or_default() {
        [1, _, a, b, rest @ ..] => rest.get(..u16::from_le_bytes([*a, *b]).into()),
        [_, _, a, b, c, d, rest @ ..] => rest.get(..u32::from_le_bytes([*a, *b, *c, *d]) as usize),
        _ => None,
    };
    let is_shallow = |text: &[u8]| {
        let step = |byte: &u8| i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte));
        let deeper = |depth: i32, byte| {
            Some(depth + step(byte)).filter(|it| (0..=MAX_HEADER_DEPTH).contains(it))
        };
        text.iter().try_fold(0, deeper).is_some()
    };
    let is_sound = text.is_some_and(|text| text.len() <= MAX_HEADER_BYTES && is_shallow(text));
    if is_sound { Ok(()) } else { Err(damaged("its header is cut off or too intricate")) }
}

fn number_decoder(dtype: &DType) -> Option<Decoder<f64>> {
    let decoders = [
        decoder(dtype, |value: f64| value),
        decoder::<f32, _>(dtype, f64::from),
        decoder(dtype, |value: i64| value as f64),
        decoder(dtype, |value: u64| value as f64),
        decoder::<i32, _>(dtype, f64::from),
        decoder::<u32, _>(dtype, f64::from),
        decoder::<i16, _>(dtype, f64::from),
        decoder::<u16, _>(dtype, f64::from),
        decoder::<i8, _>(dtype, f64::from),
        decoder::<u8, _>(dtype, f64::from),
        decoder::<bool, _>(dtype, f64::from),
    ];
    // Dates and durations are stored as integers, but not in a unit that a name could tell.
    let is_date = matches!(dtype, DType::Plain(plain) if plain.time_units().is_some());
    decoders.into_iter().flatten().next().filter(|_| !is_date)
}

/// `None` unless `dtype` is how NumPy stores a `T`.
fn decoder<T: Deserialize + 'static, U: 'static>(
    dtype: &DType,
    convert: fn(T) -> U,
) -> Option<Decoder<U>> {
    let reader = T::reader(dtype).ok()?;
    Some(Box::new(move |bytes| reader.read_one(bytes).ok().map(convert)))
}
