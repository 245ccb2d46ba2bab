//! The LU factors of the matrices in Newton's method, through `faer`.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Mat, MatMut, Par};

use crate::{Error, Result};

/// Up to this size, or from this share of entries on, a dense factorization is the faster.
const MAX_DENSE_SIZE: usize = 48;
const DENSE_SHARE: f64 = 0.25;

/// A square matrix whose entries keep their places. It allocates only as it is made.
pub(super) struct Factors {
    pattern: SymbolicSparseColMat<usize>,
    /// The entries, column by column.
    pub(super) values: Vec<f64>,
    storage: Storage,
    workspace: MemBuffer,
}

enum Storage {
    Dense {
        matrix: Mat<f64>,
        rows: Vec<usize>,
        inverse_rows: Vec<usize>,
    },
    Sparse {
        symbolic: Box<SymbolicLu<usize>>,
        numeric: Box<NumericLu<usize, f64>>,
    },
}

impl Storage {
    fn dense(size: usize) -> Self {
        Self::Dense {
            matrix: Mat::zeros(size, size),
            rows: vec![0; size],
            inverse_rows: vec![0; size],
        }
    }

    fn sparse(pattern: &SymbolicSparseColMat<usize>) -> Result<Self> {
        let symbolic = factorize_symbolic_lu(pattern.as_ref(), Default::default())
            .map_err(|error| Error::new(format!("its Jacobian cannot be factorized: {error}")))?;
        Ok(Self::Sparse {
            symbolic: Box::new(symbolic),
            numeric: Box::default(),
        })
    }

    /// The room to factorize, or to solve for one vector.
    fn workspace_needed(&self) -> StackReq {
        match self {
            Self::Dense { rows, .. } => {
                let size = rows.len();
                let to_factorize = factor::lu_in_place_scratch::<usize, f64>(
                    size,
                    size,
                    Par::Seq,
                    Default::default(),
                );
                let to_solve = solve::solve_in_place_scratch::<usize, f64>(size, 1, Par::Seq);
                to_factorize.or(to_solve)
            }
            Self::Sparse { symbolic, .. } => {
                let to_factorize =
                    symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
                to_factorize.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq))
            }
        }
    }
}

impl Factors {
    /// `columns` has the rows of each column's entries, in order.
    pub(super) fn new(columns: &[Vec<usize>]) -> Result<Self> {
        let size = columns.len();
        let mut starts = vec![0];
        for rows in columns {
            starts.push(starts[starts.len() - 1] + rows.len());
        }
        let values = vec![0.0; starts[size]];
        let pattern = SymbolicSparseColMat::new_checked(size, size, starts, None, columns.concat());
        let is_dense =
            size <= MAX_DENSE_SIZE || values.len() as f64 >= DENSE_SHARE * (size as f64).powi(2);
        let storage = if is_dense {
            Storage::dense(size)
        } else {
            Storage::sparse(&pattern)?
        };
        let workspace = MemBuffer::new(storage.workspace_needed());
        Ok(Self {
            pattern,
            values,
            storage,
            workspace,
        })
    }

    /// Factorizes the matrix of `values`. If it is singular, this returns false or the solutions are not finite.
    pub(super) fn factorize(&mut self) -> bool {
        let stack = MemStack::new(&mut self.workspace);
        match &mut self.storage {
            Storage::Dense {
                matrix,
                rows,
                inverse_rows,
            } => {
                matrix.fill(0.0);
                for column in 0..rows.len() {
                    for entry in self.pattern.col_range(column) {
                        matrix[(self.pattern.row_idx()[entry], column)] = self.values[entry];
                    }
                }
                factor::lu_in_place(
                    matrix.as_mut(),
                    rows,
                    inverse_rows,
                    Par::Seq,
                    stack,
                    Default::default(),
                );
                true
            }
            Storage::Sparse { symbolic, numeric } => {
                let matrix = SparseColMatRef::new(self.pattern.as_ref(), &self.values);
                symbolic
                    .factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default())
                    .is_ok()
            }
        }
    }

    /// Multiplies `vector` by the inverse, after a [`Self::factorize`] that has returned true.
    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        let size = vector.len();
        let vector = MatMut::from_column_major_slice_mut(vector, size, 1);
        let stack = MemStack::new(&mut self.workspace);
        match &self.storage {
            Storage::Dense {
                matrix,
                rows,
                inverse_rows,
            } => {
                let rows = PermRef::new_checked(rows, inverse_rows, size);
                // The one matrix holds both triangles.
                let both = matrix.as_ref();
                solve::solve_in_place_with_conj(
                    both,
                    both,
                    rows,
                    Conj::No,
                    vector,
                    Par::Seq,
                    stack,
                );
            }
            Storage::Sparse { symbolic, numeric } => {
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(
                    Conj::No,
                    vector,
                    Par::Seq,
                    stack,
                );
            }
        }
    }
}
