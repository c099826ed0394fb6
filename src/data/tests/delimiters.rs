use crate::data::delimiters::{BLOCK, Delimiters};

/// The offsets at which cells end, found one byte at a time, and whether a quote is left open.
fn by_bytes(text: &[u8], separator: u8) -> (Vec<usize>, bool) {
    let (mut ends, mut start, mut quoted, mut closed_at) = (Vec::new(), 0, false, None);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'"' if quoted => (quoted, closed_at) = (false, Some(at + 1)),
            b'"' => quoted = closed_at == Some(at) || text[start..at].iter().all(|&b| b == b' '),
            _ if !quoted && [separator, b'\n', b'\r'].contains(&byte) => {
                ends.push(at);
                start = at + 1;
            }
            _ => {}
        }
    }
    (ends, quoted)
}

#[test]
fn blocks_agree_with_a_scan_of_each_byte() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let text: Vec<u8> =
            (0..rng.usize(..300)).map(|_| *rng.choice(b"\"\"\",,  \n\rab").unwrap()).collect();
        let separator = if rng.bool() { b',' } else { b' ' };
        let mut delimiters = Delimiters::new(&text, separator, true);
        let blocks: Vec<u64> = delimiters.by_ref().map(|ends| ends.of_cells).collect();
        let ends = (0..text.len()).filter(|at| blocks[at / BLOCK] >> (at % BLOCK) & 1 == 1).collect();
        assert_eq!((ends, delimiters.is_quoted), by_bytes(&text, separator));
    }
}
