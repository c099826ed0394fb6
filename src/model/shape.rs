//! The sizes of an array.

/// The most axes that an array has. A fixed bound keeps [`Shape`] free of allocation.
pub const MAX_AXES: usize = 12;

/// The shape of an array. Entries are stored with the last index fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Scalar,
    Vector(usize),
    Matrix(usize, usize),
    /// Three axes or more. The sizes beyond the rank are 1.
    Tensor {
        rank: u8,
        sizes: [u32; MAX_AXES],
    },
}

impl Shape {
    /// Nothing if there are too many axes, or if offsets would overflow.
    pub fn of(sizes: &[usize]) -> Option<Self> {
        sizes.iter().try_fold(1_usize, |product, &size| product.checked_mul(size.max(1)))?;
        Some(match *sizes {
            [] => Self::Scalar,
            [len] => Self::Vector(len),
            [rows, columns] => Self::Matrix(rows, columns),
            _ => {
                let mut padded = [1; MAX_AXES];
                for (axis, &size) in sizes.iter().enumerate() {
                    *padded.get_mut(axis)? = size.try_into().ok()?;
                }
                Self::Tensor { rank: sizes.len() as u8, sizes: padded }
            }
        })
    }

    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(len) => len,
            Self::Matrix(rows, columns) => rows * columns,
            Self::Tensor { sizes, .. } => sizes.iter().map(|&size| size as usize).product(),
        }
    }

    pub fn sizes(self) -> Vec<usize> {
        match self {
            Self::Scalar => Vec::new(),
            Self::Vector(len) => vec![len],
            Self::Matrix(rows, columns) => vec![rows, columns],
            Self::Tensor { rank, sizes } => sizes[..rank.into()].iter().map(|&size| size as usize).collect(),
        }
    }

    /// The sizes as people write them: `3 × 4`.
    pub fn dimensions(self) -> String {
        self.sizes().iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
    }
}
