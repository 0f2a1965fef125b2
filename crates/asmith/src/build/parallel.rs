//! Assembles many files at once.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use super::{Language, Outcome, Project};

/// As much as a main thread usually has. Unoptimised code needs it for deeply nested macros.
const STACK_SIZE: usize = 16 << 20;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

enum Event {
    /// Leave for one more thread, which holds the jobserver's token if there is one.
    Slot(Option<jobserver::Acquired>),
    Done(usize, Outcome),
}

impl Project {
    /// Assembles files in parallel, and returns their outcomes in order. It takes no more cores than `jobserver` gives,
    /// or all without one. `progress` is told every now and then how many files are done.
    pub fn assemble_all(
        &self,
        files: &[(PathBuf, Language)],
        jobserver: Option<jobserver::Client>,
        mut progress: impl FnMut(usize),
    ) -> Vec<Outcome> {
        if let [(path, language)] = files {
            return vec![self.assemble(path, *language)];
        }
        // The largest go first, so that none is left to run alone at the end.
        let mut order: Vec<_> = (0..files.len()).collect();
        order.sort_by_cached_key(|&index| Reverse(files[index].0.metadata().map_or(0, |metadata| metadata.len())));
        let (taken, (sender, events)) = (AtomicUsize::new(0), mpsc::channel());
        let more = thread::available_parallelism().map_or(1, usize::from).min(files.len()).saturating_sub(1);
        let has_jobserver = jobserver.is_some();
        let for_tokens = sender.clone();
        let helper = jobserver.and_then(|client| {
            client
                .into_helper_thread(move |token| drop(token.map(|token| for_tokens.send(Event::Slot(Some(token))))))
                .ok()
        });
        helper.iter().for_each(|helper| (0..more).for_each(|_| helper.request_token()));
        (0..=if has_jobserver { 0 } else { more }).for_each(|_| drop(sender.send(Event::Slot(None))));
        let work = || {
            while let Some(&index) = order.get(taken.fetch_add(1, Ordering::Relaxed)) {
                drop(sender.send(Event::Done(index, self.assemble(&files[index].0, files[index].1))));
            }
        };
        let mut outcomes = Vec::new();
        thread::scope(|scope| {
            let mut workers = Vec::new();
            while outcomes.len() < files.len() {
                match events.recv_timeout(PROGRESS_INTERVAL) {
                    Ok(Event::Done(index, outcome)) => outcomes.push((index, outcome)),
                    Ok(Event::Slot(token)) => match thread::Builder::new()
                        .stack_size(STACK_SIZE)
                        .spawn_scoped(scope, move || (work(), drop(token)))
                    {
                        Ok(worker) => workers.push(worker),
                        Err(_) => work(),
                    },
                    // A worker has panicked, which the end of the scope passes on.
                    Err(_)
                        if workers.iter().all(|worker| worker.is_finished()) && taken.load(Ordering::Relaxed) > 0 =>
                    {
                        break;
                    }
                    Err(_) => {}
                }
                progress(outcomes.len());
            }
        });
        outcomes.extend(
            events.try_iter().filter_map(|event| {
                if let Event::Done(index, outcome) = event { Some((index, outcome)) } else { None }
            }),
        );
        outcomes.sort_by_key(|&(index, _)| index);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }
}
