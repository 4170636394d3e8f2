//! JSON: named lists, lists of rows or of records, and the forms that pandas writes.

use std::path::Path;

use serde_json::{Deserializer, Map, Value};

use super::arrays::{Array, Cells};
use super::quoted;
use crate::base::disk::text;
use crate::base::error::{Error, Result};
use crate::calibration::tables::layout::MAX_COLUMNS;

/// Each value takes about a hundred bytes of memory.
const MAX_VALUES: usize = 10_000_000;

pub(super) fn is_called_so(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.to_string_lossy().to_lowercase().contains("json"))
}

pub(super) fn may_begin(head: &[u8]) -> bool {
    let (start, ..) = text::encoding(head).decode(&head[..head.len().min(256)]);
    start.trim_start().starts_with(['{', '['])
}

/// `None` if this is no JSON, and is not called so either.
pub(super) fn arrays(path: &Path, bytes: &[u8]) -> Result<Option<Vec<Array>>> {
    let mut documents = match documents(bytes) {
        Ok(documents) => documents,
        Err(error) => return if is_called_so(path) { Err(error) } else { Ok(None) },
    };
    // JSON Lines has a record on each line.
    let root = if documents.len() == 1 { documents.remove(0) } else { Value::Array(documents) };
    let mut arrays = Vec::new();
    gather("", &root, &mut arrays);
    Ok(Some(arrays))
}

fn documents(bytes: &[u8]) -> Result<Vec<Value>> {
    if bytes.iter().filter(|byte| b",[{".contains(byte)).count() > MAX_VALUES {
        return Err(Error::input(format!("a JSON file may hold at most {MAX_VALUES} values"))
            .with_help("save it as .npz or CSV"));
    }
    let invalid = |cause: &dyn std::fmt::Display| {
        Error::input(format!("not valid JSON: {cause}"))
            .with_help("mend it there, or save it again")
    };
    // Python writes these words, which JSON does not have.
    let words = ["NaN", "-Infinity", "Infinity"];
    let text = words.iter().fold(text::decode(bytes)?, |text, word| text.replace(word, "null"));
    let document = |value| match value {
        Ok(value @ (Value::Array(_) | Value::Object(_))) => Ok(value),
        Ok(_) => Err(invalid(&"a value stands outside all brackets")),
        Err(cause) => Err(invalid(&cause)),
    };
    Deserializer::from_str(&text).into_iter().map(document).collect()
}

fn gather(name: &str, value: &Value, arrays: &mut Vec<Array>) {
    match value {
        Value::Object(object) => gather_object(name, object, arrays),
        Value::Array(items) if items.iter().all(is_single) => arrays.push(list(name, items)),
        Value::Array(items) if items.iter().all(is_record) => {
            records(&items.iter().collect::<Vec<_>>(), arrays)
        }
        Value::Array(items) if items.iter().all(is_row) => match items[0].as_array() {
            Some(names) if names.iter().all(is_name) => named_rows(names, &items[1..], arrays),
            _ => {
                let width = items.iter().filter_map(Value::as_array).map(Vec::len).max();
                arrays.extend(Array::of_matrix(
                    name,
                    [items.len(), width.unwrap_or(0)],
                    |places| {
                        Cells::Texts(
                            places.map(|[row, column]| cell(&items[row][column])).collect(),
                        )
                    },
                ));
            }
        },
        Value::Array(items) => items.iter().for_each(|item| gather(name, item, arrays)),
        single => arrays.push(list(name, [single])),
    }
}

fn gather_object(name: &str, object: &Map<String, Value>, arrays: &mut Vec<Array>) {
    let list_at = |key| object.get(key).and_then(Value::as_array);
    let is_numbered = object.len() > 1 && object.keys().all(|key| key.parse::<u64>().is_ok());
    if let Some((names, rows)) =
        list_at("columns").zip(list_at("data").filter(|rows| rows.iter().all(is_row)))
    {
        named_rows(names, rows, arrays);
    } else if is_numbered && object.values().all(is_single) {
        arrays.push(list(name, object.values()));
    } else if is_numbered && object.values().all(is_record) {
        records(&object.values().collect::<Vec<_>>(), arrays);
    } else {
        let unit = object.get("unit").or(object.get("units"));
        for (key, value) in object {
            // As in "power": { "values": […], "unit": "mW" }, or "units": { "power": "mW" }.
            let is_values = !name.is_empty() && ["values", "value", "data"].contains(&key.as_str());
            let unit =
                unit.and_then(|unit| if is_values { unit.as_str() } else { unit[key].as_str() });
            let name = if is_values { name } else { key };
            gather(&unit.map_or(name.into(), |unit| format!("{name} ({unit})")), value, arrays);
        }
    }
}

fn records(records: &[&Value], arrays: &mut Vec<Array>) {
    let mut keys: Vec<&String> = Vec::new();
    for key in records.iter().filter_map(|record| record.as_object()).flat_map(Map::keys) {
        if keys.len() < MAX_COLUMNS && !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys.truncate(2 * MAX_VALUES / records.len().max(1));
    arrays.extend(keys.into_iter().map(|key| list(key, records.iter().map(|record| &record[key]))));
}

fn named_rows(names: &[Value], rows: &[Value], arrays: &mut Vec<Array>) {
    let most = MAX_COLUMNS.min(2 * MAX_VALUES / rows.len().max(1));
    for (i, name) in names.iter().enumerate().take(most) {
        arrays.push(list(name.as_str().unwrap_or_default(), rows.iter().map(|row| &row[i])));
    }
}

fn list<'a>(name: &str, values: impl IntoIterator<Item = &'a Value>) -> Array {
    Array { name: name.into(), cells: Cells::Texts(values.into_iter().map(cell).collect()) }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Number(number) => number.to_string(),
        Value::Bool(is_so) => u8::from(*is_so).to_string(),
        Value::String(text) => quoted(text),
        _ => "NaN".into(),
    }
}

fn is_single(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

fn is_name(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.starts_with(char::is_alphabetic))
}

fn is_row(value: &Value) -> bool {
    value.as_array().is_some_and(|cells| cells.iter().all(is_single))
}

/// A record holds single values, perhaps with settings among them, but no long list.
fn is_record(value: &Value) -> bool {
    let is_long = |field: &Value| field.as_array().is_some_and(|list| list.len() > 5);
    value.as_object().is_some_and(|fields| !fields.values().any(is_long))
}
