//! The combinations of parameters to try, read from text. `grids.txt` describes the format.

use crate::engine::{InvalidSetting, Method, Parameter, Parameters, Settings};

/// The grids that are used unless others are given.
pub const DEFAULT_GRIDS: &str = include_str!("grids.txt");

/// Over a hundred times the paper's whole experiment. It keeps a typo from exhausting memory.
const MAX_COMBINATIONS: usize = 100_000;

#[derive(Debug, Default)]
pub struct Grids {
    lines: Vec<Line>,
    /// The models that each heading names.
    headings: Vec<Vec<String>>,
}

#[derive(Debug)]
struct Line {
    heading: Option<usize>,
    method: Method,
    combinations: Vec<Parameters>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{line}: {fault}")]
pub struct GridError {
    line: usize,
    fault: Fault,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum Fault {
    #[error("expected model names between brackets, as in `[portfolio lasso]`")]
    Heading,
    #[error("there is no method `{0}`; the methods are {all}", all = listed(Method::ALL))]
    Method(String),
    #[error("there is no parameter `{0}`; the parameters are {all}", all = listed(Parameter::ALL))]
    Parameter(String),
    #[error("`{0}` is not of the form `tau=5,10,20`, with no spaces")]
    Values(String),
    #[error("`{0}` is given twice on this line")]
    Repeated(Parameter),
    #[error("the grids have more than {MAX_COMBINATIONS} combinations")]
    TooMany,
    #[error(transparent)]
    Invalid(#[from] InvalidSetting),
}

fn listed(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

impl Grids {
    pub fn parse(text: &str) -> Result<Self, GridError> {
        let (mut grids, mut remaining) = (Self::default(), MAX_COMBINATIONS);
        for (line, text) in (1..).zip(text.lines()) {
            let text = text.split('#').next().unwrap_or_default().trim();
            grids.add(text, &mut remaining).map_err(|fault| GridError { line, fault })?;
        }
        Ok(grids)
    }

    /// What to try for a method on the model of this name. It is never empty.
    pub fn combinations(&self, model: &str, method: Method) -> Vec<Parameters> {
        let under = |fits: &dyn Fn(Option<usize>) -> bool| {
            let lines = self.lines.iter().filter(|line| line.method == method && fits(line.heading));
            Some(lines.flat_map(|line| line.combinations.clone()).collect::<Vec<_>>())
                .filter(|all| !all.is_empty())
        };
        under(&|heading| heading.is_some_and(|k| self.headings[k].iter().any(|name| name == model)))
            .or_else(|| under(&|heading| heading.is_none()))
            .unwrap_or_else(|| vec![Parameters::new()])
    }

    fn add(&mut self, text: &str, remaining: &mut usize) -> Result<(), Fault> {
        if let Some(rest) = text.strip_prefix('[') {
            let names =
                rest.strip_suffix(']').filter(|names| !names.trim().is_empty()).ok_or(Fault::Heading)?;
            self.headings.push(names.split_whitespace().map(String::from).collect());
            return Ok(());
        }
        let mut words = text.split_whitespace();
        let Some(name) = words.next() else { return Ok(()) };
        let method =
            *Method::ALL.iter().find(|m| m.name() == name).ok_or_else(|| Fault::Method(name.into()))?;
        let mut combinations = vec![Parameters::new()];
        for word in words {
            let (parameter, values) = values(word)?;
            if combinations[0].contains_key(&parameter) {
                return Err(Fault::Repeated(parameter));
            } else if combinations.len().saturating_mul(values.len()) > *remaining {
                return Err(Fault::TooMany);
            }
            let with = |known: &Parameters, value: f64| {
                known.clone().into_iter().chain([(parameter, value)]).collect()
            };
            combinations = combinations
                .iter()
                .flat_map(|known| values.iter().map(move |&value| with(known, value)))
                .collect();
        }
        *remaining = remaining.checked_sub(combinations.len()).ok_or(Fault::TooMany)?;
        for parameters in &combinations {
            Settings { method, parameters: parameters.clone(), ..Settings::default() }.validate()?;
        }
        self.lines.push(Line { heading: self.headings.len().checked_sub(1), method, combinations });
        Ok(())
    }
}

fn values(word: &str) -> Result<(Parameter, Vec<f64>), Fault> {
    let malformed = || Fault::Values(word.into());
    let (name, list) = word.split_once('=').ok_or_else(malformed)?;
    let parameter =
        *Parameter::ALL.iter().find(|p| p.name() == name).ok_or_else(|| Fault::Parameter(name.into()))?;
    Ok((parameter, list.split(',').map(str::parse).collect::<Result<_, _>>().map_err(|_| malformed())?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_models_get_grids_of_the_papers_sizes() {
        let grids = Grids::parse(DEFAULT_GRIDS).unwrap();
        for model in ["fairness_a9a", "fairness_bank", "fairness_compas"] {
            let sizes: Vec<usize> = Method::ALL.iter().map(|&m| grids.combinations(model, m).len()).collect();
            assert_eq!(sizes, [1, 4 * 4 * 3 * 4, 4 * 4 * 3, 4 * 4, 4 * 4 * 4, 4 * 4, 4 * 4]);
        }
    }

    #[test]
    fn a_heading_replaces_only_the_methods_below_it() {
        let grids = Grids::parse("splm tau=1,2 # two\r\nsplm\nippp p=3\n[a b]\nsplm tau=9").unwrap();
        let steps = |model| -> Vec<_> {
            grids
                .combinations(model, Method::Splm)
                .iter()
                .map(|c| c.get(&Parameter::DualStep).copied())
                .collect()
        };
        assert_eq!(steps("ab"), [Some(1.0), Some(2.0), None]);
        assert_eq!(steps("b"), [Some(9.0)]);
        assert_eq!(grids.combinations("b", Method::Ippp), [[(Parameter::ProximalWeight, 3.0)].into()]);
    }

    #[test]
    fn faults_name_their_line() {
        let many = vec!["1"; 50].join(",");
        let cases = [
            ("[a", "between brackets"),
            ("sgd", "no method `sgd`"),
            ("splm rho=1", "no parameter `rho`"),
            ("splm tau=1, 2", "`tau=1,` is not"),
            ("splm tau=1 tau=2", "twice"),
            ("splm theta=1,2", "at most 1, not 2"),
            ("splm eta=nan", "a positive number"),
            ("ippp tau=1", "`ippp` has no parameter `tau`"),
            (&format!("splm tau={many} eta={many} theta={many}"), "more than 100000"),
        ];
        for (line, words) in cases {
            let error = Grids::parse(&format!("# first\n{line}")).unwrap_err().to_string();
            assert!(error.starts_with("2: ") && error.contains(words), "{error}");
        }
    }
}
