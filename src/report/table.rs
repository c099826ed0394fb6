//! Rows of text in aligned columns.

use std::fmt;

use unicode_width::UnicodeWidthStr;

use crate::diagnostic::escape;

/// Columns are aligned on the left, two spaces apart. A row's last cell may be any width.
#[derive(Clone, Debug, Default)]
pub struct Table {
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let mut row: Vec<String> =
            cells.into_iter().map(|cell| escape::terminal(cell.as_ref()).into()).collect();
        row.truncate(row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        self.rows.push(row);
    }

    pub fn blank_line(&mut self) {
        self.rows.push(Vec::new());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for (_, padded) in self.rows.iter().filter_map(|row| row.split_last()) {
            widths.iter_mut().zip(padded).for_each(|(width, cell)| *width = cell.width().max(*width));
        }
        for row in &self.rows {
            if let Some((last, padded)) = row.split_last() {
                for (cell, width) in padded.iter().zip(&widths) {
                    write!(f, "{cell}{}", " ".repeat(width - cell.width() + 2))?;
                }
                f.write_str(last)?;
            }
            f.write_str("\n")?;
        }
        Ok(())
    }
}
