//! Errors, and warnings by their classes. They wait for the last pass, since a pass that reads the source again starts anew.

use asmith_core::{Error, Location, Report};
use asmith_syntax::diagnostic::{Excerpt, Quote, hints};
use asmith_syntax::source::{History, Sources};

/// The names that classes had in earlier releases.
const OLD_NAMES: [(&str, &str); 4] = [
    ("orphan-labels", "label-orphan"),
    ("macro-params", "pp-macro-params"),
    ("macro-params-legacy", "pp-macro-params-legacy"),
    ("lock", "prefix-lock"),
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Switch {
    Shown(bool),
    Fatal(bool),
}

/// What `-w` and `[warning]` have said, the latest last. Every class that asmith has is shown by default.
#[derive(Clone, Default)]
pub struct Warnings {
    switches: Vec<(String, Switch)>,
    /// How many of those the command line gave, and how many there were at each `push`.
    initial: usize,
    pushed: Vec<usize>,
}

impl Warnings {
    /// Takes `+class`, `-class`, `*class`, `+error`, `+error=class`, `push` or `pop`.
    pub fn set(&mut self, text: &str) {
        match text {
            "push" => return self.pushed.push(self.switches.len()),
            "pop" => return self.switches.truncate(self.pushed.pop().unwrap_or(self.initial)),
            _ => {}
        }
        let name = text.trim_start_matches(['+', '-', '*']);
        let (name, is_on) = name.strip_prefix("no-").map_or((name, !text.starts_with('-')), |name| (name, false));
        let (name, switches) = match name.strip_prefix("error") {
            Some("") => ("all", vec![Switch::Fatal(is_on)]),
            Some(class) if is_on => (&class[1..], vec![Switch::Shown(true), Switch::Fatal(true)]),
            Some(class) => (&class[1..], vec![Switch::Fatal(false)]),
            None if name == "none" => ("all", vec![Switch::Shown(false)]),
            None if text.starts_with('*') => (name, vec![Switch::Shown(self.state(name, self.initial).0)]),
            None => (name, vec![Switch::Shown(is_on)]),
        };
        let name = OLD_NAMES.iter().find(|(old, _)| *old == name).map_or(name, |(_, new)| new);
        self.switches.extend(switches.into_iter().map(|switch| (name.to_owned(), switch)));
    }

    /// Makes the switches so far those that `*` returns to.
    pub fn keep_as_initial(&mut self) {
        self.initial = self.switches.len();
    }

    /// Whether a class is shown, and whether it is an error, after the first `count` switches.
    fn state(&self, class: &str, count: usize) -> (bool, bool) {
        let covers = |name: &str| {
            name == "all" || class.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        };
        let mut switches = self.switches[..count.min(self.switches.len())]
            .iter()
            .rev()
            .filter(|(name, _)| covers(name))
            .map(|&(_, switch)| switch);
        let is_hidden =
            switches.clone().find(|switch| matches!(switch, Switch::Shown(_))) == Some(Switch::Shown(false));
        (!is_hidden, switches.find(|switch| matches!(switch, Switch::Fatal(_))) == Some(Switch::Fatal(true)))
    }
}

struct Pending {
    /// Its place among the statements.
    order: usize,
    report: Report,
    /// The line as it was assembled.
    text: Option<Vec<u8>>,
}

pub struct Reporter {
    pub sources: Sources,
    pub warnings: Warnings,
    pending: Vec<Pending>,
    errors: usize,
    /// Whether an error has been found that no later pass can take back.
    pub is_hopeless: bool,
    /// Whether nothing more is to be read.
    pub is_stopped: bool,
}

impl Reporter {
    pub fn new(sources: Sources) -> Self {
        Self {
            sources,
            warnings: Warnings::default(),
            pending: Vec::new(),
            errors: 0,
            is_hopeless: false,
            is_stopped: false,
        }
    }

    pub fn forget(&mut self) {
        (self.pending, self.errors) = (Vec::new(), 0);
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Records an error, or with a class a warning.
    #[cold]
    pub fn report(
        &mut self,
        class: Option<&str>,
        mut error: Error,
        location: Location,
        order: usize,
        text: Option<Vec<u8>>,
    ) {
        let (is_shown, is_error) = class.map_or((true, true), |class| self.warnings.state(class, usize::MAX));
        let limit = self.sources.limits.messages;
        if !is_shown || self.is_stopped || !is_error && self.pending.len() > limit {
            return;
        }
        if let Some(class) = class {
            let named = Error::new(format!("{} [-w+{}{class}]", error.message(), if is_error { "error=" } else { "" }));
            error = error.help().into_iter().fold(named, Error::with_help);
        }
        self.errors += usize::from(is_error);
        self.is_stopped = self.errors > limit;
        self.pending.push(Pending { order, report: Report { is_error, location, error }, text });
    }

    /// Records an error about the output, after all others.
    pub fn fail(&mut self, error: Error, location: Location) {
        self.report(None, error, location, usize::MAX, None);
    }

    pub fn finish(mut self) -> Sources {
        self.pending.sort_by_key(|pending| pending.order);
        for Pending { mut report, text, .. } in self.pending {
            if let Some((_, help)) = text.as_deref().filter(|_| report.is_error).and_then(hints::lookalike) {
                report.error = report.error.with_help(help);
            }
            let is_expanded = History::is_nested(report.location)
                && self.sources.history.outermost_expansion(report.location) != report.location;
            let quote = text.filter(|_| is_expanded).map(|text| Quote {
                excerpt: Excerpt::marking_quoted(&text, report.error.message()),
                is_verbatim: false,
            });
            self.sources.log.report(&self.sources.history, report, quote);
        }
        self.sources.was_cut_short = self.sources.log.has_errors();
        self.sources
    }
}
