//! A solution as plain Python data. Each struct becomes a dict, for the class of `imela` with its fields.

use imela::bindings::{self, Labelled};
use imela::{Message, Solution};
use pyo3::prelude::*;

use crate::arrays::{self, Found};

type Named<'py> = Vec<(String, Found<'py>)>;

#[derive(IntoPyObject)]
pub struct Outcome<'py> {
    status: String,
    objective: f64,
    variables: Named<'py>,
    shown: Named<'py>,
    slacks: Named<'py>,
    duals: Named<'py>,
    residuals: Residuals,
    stages: Vec<Stage>,
    conflict: Vec<String>,
    runaway: Vec<String>,
    local_solutions: Vec<LocalSolution<'py>>,
    warnings: Vec<String>,
    explanation: Option<String>,
    report: String,
}

/// Stationarity, feasibility and complementarity.
#[derive(IntoPyObject)]
pub struct Residuals(f64, f64, f64);

#[derive(IntoPyObject)]
struct Stage {
    name: Option<String>,
    status: String,
    objective: f64,
    iterations: usize,
}

#[derive(IntoPyObject)]
struct LocalSolution<'py> {
    objective: f64,
    starts: usize,
    variables: Named<'py>,
}

impl<'py> Outcome<'py> {
    pub fn new(py: Python<'py>, solution: &Solution) -> PyResult<Self> {
        let constraints = || solution.constraints().iter();
        let stage = |stage: &imela::Stage| Stage {
            name: stage.name.clone(),
            status: stage.status.to_string(),
            objective: stage.objective,
            iterations: stage.work.iterations,
        };
        let local = |local: &imela::LocalSolution| {
            let variables = named(py, local.variables.iter().map(|(name, array)| (&name[..], array.into())))?;
            Ok(LocalSolution { objective: local.objective, starts: local.starts, variables })
        };
        Ok(Self {
            status: solution.status().to_string(),
            objective: solution.objective(),
            variables: named(py, solution.variables().map(|(name, array)| (name, array.into())))?,
            shown: named(py, bindings::shown(solution))?,
            slacks: named(py, constraints().map(|it| (&it.name[..], (&it.slack).into())))?,
            duals: named(py, constraints().map(|it| (&it.name[..], (&it.dual).into())))?,
            residuals: solution.residuals().into(),
            stages: solution.stages().iter().map(stage).collect(),
            conflict: solution.conflict().into(),
            runaway: solution.runaway().into(),
            local_solutions: solution.local_solutions().iter().map(local).collect::<PyResult<_>>()?,
            warnings: solution.warnings().iter().map(Message::to_string).collect(),
            explanation: solution.explanation().map(Message::to_string),
            report: solution.to_string(),
        })
    }
}

impl From<imela::Residuals> for Residuals {
    fn from(residuals: imela::Residuals) -> Self {
        Self(residuals.stationarity, residuals.feasibility, residuals.complementarity)
    }
}

fn named<'py, 'a>(py: Python<'py>, all: impl Iterator<Item = (&'a str, Labelled)>) -> PyResult<Named<'py>> {
    all.map(|(name, array)| Ok((name.into(), arrays::found(py, array)?))).collect()
}
