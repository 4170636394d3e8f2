//! MATLAB's .mat files of versions 5 to 7.
//!
//! The `matfile` crate decodes the numbers, of one matrix at a time. Given a whole file it would
//! unpack without a limit, pass over structs, and stop at the first variable that it does not know.

use std::io::Read;

use flate2::read::ZlibDecoder;
use matfile::{MatFile, NumericData};

use super::arrays::{Array, Cells, as_matrix};
use super::{MAX_BYTES, MAX_NUMBERS, damaged, too_large};
use crate::base::error::Result;

const HEADER_BYTES: usize = 128;
const MAX_STRUCT_DEPTH: usize = 4;
// The types of the file's elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
// The classes of its arrays. All from `DOUBLE` to `LAST_NUMERIC` hold numbers.
const STRUCT: u32 = 2;
const DOUBLE: u32 = 6;
const INT32_CLASS: u32 = 12;
const LAST_NUMERIC: u32 = 15;
const COMPLEX_FLAG: u32 = 0x800;

struct Reader<'a> {
    header: &'a [u8],
    is_big_endian: bool,
    arrays: Vec<Array>,
    numbers: usize,
}

pub(super) fn arrays(bytes: &[u8]) -> Result<Vec<Array>> {
    let (header, body) = bytes.split_at(HEADER_BYTES);
    let is_big_endian = header.ends_with(b"MI");
    let mut reader = Reader { header, is_big_endian, arrays: Vec::new(), numbers: 0 };
    let mut left = MAX_BYTES;
    for (kind, content) in reader.elements(body)? {
        let mut unpacked = Vec::new();
        let mut variable = (kind, content);
        if kind == COMPRESSED {
            let mut decoder = ZlibDecoder::new(content);
            let mut tag = [0; 8];
            decoder.read_exact(&mut tag).map_err(damaged)?;
            let size = reader.word(&tag[4..]).into();
            left = left.checked_sub(size).ok_or_else(too_large)?;
            decoder.take(size).read_to_end(&mut unpacked).map_err(damaged)?;
            variable = (reader.word(&tag), &unpacked);
        }
        if variable.0 == MATRIX {
            reader.variable(variable.1, None, 0)?;
        }
    }
    Ok(reader.arrays)
}

impl Reader<'_> {
    /// The first four bytes as a number; 0 if there are fewer.
    fn word(&self, bytes: &[u8]) -> u32 {
        let decode = if self.is_big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        bytes.first_chunk().map_or(0, |&word| decode(word))
    }

    fn bytes_of(&self, word: u32) -> [u8; 4] {
        if self.is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() }
    }

    /// The type and the content of each element.
    fn elements<'a>(&self, mut bytes: &'a [u8]) -> Result<Vec<(u32, &'a [u8])>> {
        let mut elements = Vec::new();
        while bytes.len() >= 8 && self.word(bytes) != 0 {
            let tag = self.word(bytes);
            // Up to four bytes of content share their eight with a short tag.
            let (start, size) =
                if tag >> 16 > 0 { (4, tag >> 16) } else { (8, self.word(&bytes[4..])) };
            let end = start + size as usize;
            let content =
                bytes.get(start..end).ok_or_else(|| damaged("it ends within a variable"))?;
            elements.push((tag & 0xffff, content));
            let next = if tag == COMPRESSED { end } else { end.next_multiple_of(8) };
            bytes = bytes.get(next..).unwrap_or_default();
        }
        Ok(elements)
    }

    fn element(&self, kind: u32, content: &[u8]) -> Vec<u8> {
        let mut bytes =
            [&self.bytes_of(kind)[..], &self.bytes_of(content.len() as u32), content].concat();
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    }

    /// Adds a variable's numbers. A struct's field has its name from outside.
    fn variable(&mut self, content: &[u8], field: Option<&[u8]>, depth: usize) -> Result<()> {
        let parts = self.elements(content)?;
        let [(_, flags), (_, dimensions), (_, name), rest @ ..] = &parts[..] else { return Ok(()) };
        let (flags, name) = (self.word(flags), String::from_utf8_lossy(field.unwrap_or(name)));
        let shape = as_matrix(dimensions.chunks(4).map(|length| self.word(length) as usize));
        match (flags & 0xff, shape, rest) {
            (STRUCT, Some([1, 1]), [(_, length), (_, names), fields @ ..])
                if depth < MAX_STRUCT_DEPTH =>
            {
                let names = names.chunks(self.word(length).max(1) as usize);
                for (name, (_, content)) in names.zip(fields) {
                    self.variable(content, name.split(|&byte| byte == 0).next(), depth + 1)?;
                }
            }
            // A variable without a name is MATLAB's own store of objects.
            (class @ DOUBLE..=LAST_NUMERIC, Some(shape @ [rows, columns]), &[data])
                if flags & COMPLEX_FLAG == 0 && !name.is_empty() && rows.min(columns) > 0 =>
            {
                self.numbers = self.numbers.saturating_add(rows.saturating_mul(columns));
                if self.numbers > MAX_NUMBERS {
                    return Err(too_large());
                }
                let numbers = self.decode(class, dimensions, data)?;
                self.arrays.extend(Array::of_matrix(&name, shape, |places| {
                    Cells::Numbers(
                        places.map(|[row, column]| numbers[column * rows + row]).collect(),
                    )
                }));
            }
            _ => {}
        }
        Ok(())
    }

    fn decode(
        &self,
        class: u32,
        dimensions: &[u8],
        (kind, data): (u32, &[u8]),
    ) -> Result<Vec<f64>> {
        // The crate fails on the class int32, whose numbers it does read as doubles.
        let class = if class == INT32_CLASS { DOUBLE } else { class };
        let flags = [self.bytes_of(class), [0; 4]].concat();
        let parts = [(UINT32, &flags[..]), (INT32, dimensions), (INT8, b"a"), (kind, data)];
        let matrix = self.element(MATRIX, &parts.map(|(kind, it)| self.element(kind, it)).concat());
        let unreadable = || damaged("a matrix does not hold the numbers that it announces");
        let file = MatFile::parse(self.header.chain(&matrix[..])).map_err(|_| unreadable())?;
        fn widened<T: Copy + Into<f64>>(values: &[T]) -> Vec<f64> {
            values.iter().map(|&value| value.into()).collect()
        }
        Ok(match file.arrays().first().ok_or_else(unreadable)?.data() {
            NumericData::Double { real, .. } => widened(real),
            NumericData::Single { real, .. } => widened(real),
            NumericData::Int8 { real, .. } => widened(real),
            NumericData::UInt8 { real, .. } => widened(real),
            NumericData::Int16 { real, .. } => widened(real),
            NumericData::UInt16 { real, .. } => widened(real),
            NumericData::Int32 { real, .. } => widened(real),
            NumericData::UInt32 { real, .. } => widened(real),
            NumericData::Int64 { real, .. } => real.iter().map(|&value| value as f64).collect(),
            NumericData::UInt64 { real, .. } => real.iter().map(|&value| value as f64).collect(),
        })
    }
}
