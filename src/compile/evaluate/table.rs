//! Subscripts of a table: as for a matrix, but columns may go by name, and only those picked need be numbers.

use super::Evaluator;
use crate::compile::error::{At, Fault, Result};
use crate::compile::limits::STEP;
use crate::compile::value::{Array, Frame, Kind, Operand, Pick, Subscript, Value, select};
use crate::model::{Axis, Label, Shape};

impl Evaluator {
    /// Nothing if the subscripts are not those of a table.
    pub fn index_table(&mut self, frame: &Frame, subscripts: &[Subscript]) -> Result<Option<Value>> {
        let (axis, count) = (frame.rows(), subscripts.len());
        let names: Vec<&Operand> = subscripts.iter().filter_map(text_of).collect();
        let is_column = |subscript| first_text(subscript).is_some_and(|text| frame.has_column(text));
        let is_row = |subscript| {
            let is_key = |text| !axis.keys().columns()[0].rows_with(Label::Text(text)).is_empty();
            axis.has_text() && first_text(subscript).is_some_and(is_key)
        };
        let (first, last) = (&subscripts[0], &subscripts[count - 1]);
        // A table of distances has the same names for its rows and its columns.
        let is_cell = count == axis.width() + 1 && axis.has_text() && (is_row(first) || !is_column(first));
        if names.len() == count && !is_cell && (is_column(first) || !is_row(first)) {
            return columns_by_name(frame, &names).map(Some);
        }
        let has_column = count == axis.width() + 1 || (count == 2 && (first.picks_rows() || is_column(last)));
        let (rows, columns) = match count {
            _ if has_column => (&subscripts[..count - 1], columns_of(frame, last)?),
            1 if first.picks_rows() => (subscripts, columns_of(frame, &Subscript::All)?),
            _ if axis.is_plain() || (count != 1 && count != axis.width()) => return Ok(None),
            _ => match frame.value_columns()[..] {
                [only] => (subscripts, Pick { positions: vec![only], kind: Kind::One, axes: Vec::new() }),
                _ => (subscripts, columns_of(frame, &Subscript::All)?),
            },
        };
        self.table_block(frame, Pick::of(&axis, rows)?, columns).map(Some)
    }

    fn table_block(&mut self, frame: &Frame, rows: Pick, columns: Pick) -> Result<Value> {
        match (rows.kind, columns.kind) {
            (_, Kind::One) => select(&frame.column(columns.positions[0])?, &[frame.rows()], &[rows]),
            (_, Kind::Each) if frame.rows().is_plain() => {
                let matrix = frame.array()?;
                select(&matrix, &[frame.rows(), Axis::Plain(frame.size().1)], &[rows, columns])
            }
            (Kind::Each, _) | (_, Kind::Each) => Err(Fault::NeedsLoop.into()),
            (Kind::One, Kind::All) => frame.row(rows.positions[0], &frame.value_columns()).map(Value::Array),
            (Kind::One, _) => frame.row(rows.positions[0], &columns.positions).map(Value::Array),
            (Kind::All | Kind::Several, _) => {
                self.budget.spend((rows.positions.len() + STEP) * columns.positions.len())?;
                let rows = (rows.kind == Kind::Several).then_some(&rows);
                frame.part(rows, (columns.kind != Kind::All).then_some(&columns.positions)).map(Value::Table)
            }
        }
    }
}

fn text_of(subscript: &Subscript) -> Option<&Operand> {
    subscript.operand().filter(|operand| operand.array.is_text())
}

fn first_text(subscript: &Subscript) -> Option<&str> {
    subscript.operand()?.array.texts().next()
}

fn columns_of(frame: &Frame, subscript: &Subscript) -> Result<Pick> {
    let Some(names) = text_of(subscript) else {
        if !matches!(subscript, Subscript::All) {
            frame.note_use_by_position();
        }
        return Pick::of(&Axis::Plain(frame.size().1), std::slice::from_ref(subscript));
    };
    let kind = if names.array.shape == Shape::Scalar { Kind::One } else { Kind::Several };
    Ok(Pick { positions: column_positions(frame, names)?, kind, axes: Vec::new() })
}

/// One name gives a column; several, or a list of them, give a table.
fn columns_by_name(frame: &Frame, names: &[&Operand]) -> Result<Value> {
    let positions =
        names.iter().map(|name| column_positions(frame, name)).collect::<Result<Vec<_>>>()?.concat();
    match names {
        [Operand { array: Array { shape: Shape::Scalar, .. }, .. }] => Ok(frame.column(positions[0])?.into()),
        _ => frame.part(None, Some(&positions)).map(Value::Table),
    }
}

fn column_positions(frame: &Frame, names: &Operand) -> Result<Vec<usize>> {
    names.clone().uniform()?.texts().map(|text| frame.position(text).at(names.span)).collect()
}
