//! Aligns the columns of a table.

/// A longer cell does not widen its column, so that one long row does not push all the others apart.
const WIDEST_CELL: usize = 60;

/// `text` with the columns of each run of rows aligned. A comment or a blank line ends a run.
pub fn aligned(text: &str) -> String {
    let is_row = |line: &str| !line.trim().is_empty() && !line.trim_start().starts_with(['#', '$']);
    let lines: Vec<&str> = text.lines().collect();
    let mut result = String::new();
    for run in lines.chunk_by(|one, other| is_row(one) && is_row(other)) {
        let rows: Vec<Vec<&str>> =
            run.iter().map(|&line| if is_row(line) { crate::source::columns(line) } else { vec![line] }).collect();
        let width = |column: usize| {
            let inner_cells = rows.iter().filter(|row| column + 1 < row.len()).map(|row| row[column].len());
            inner_cells.filter(|&width| width <= WIDEST_CELL).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        for row in &rows {
            let line: String = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  ")).collect();
            result += line.trim_end();
            result.push('\n');
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::aligned;

    #[test]
    fn each_run_of_rows_has_its_own_widths() {
        let text = "add  a, b   01\nmovzx  a  02\n# a  comment\nor     a  03\n";
        assert_eq!(aligned(text), "add    a, b  01\nmovzx  a     02\n# a  comment\nor  a  03\n");
    }
}
