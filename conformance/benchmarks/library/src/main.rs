//! Times typed calls beside text and iced-x86, and a snippet beside spawning gas. It fails if a target is missed.
//!
//! Usage: `library-bench PATH_OF_X86_64_GAS`

mod backends;
mod iced;
mod program;

use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::time::Instant;

use asmith::{Architecture, Assembler, Target};

use crate::backends::{BACKENDS, Backend};
use crate::program::Program;

/// A round must fit in one time slice, or a busy machine would add its other work to every round.
const FUNCTIONS: usize = 60;
const ADDRESS: u64 = 0x10_0000;
const ROUNDS: usize = 300;
const SNIPPET: &str = "movl $42, %eax\n";

fn main() -> ExitCode {
    let Some(gas) = std::env::args().nth(1) else {
        eprintln!("usage: library-bench PATH_OF_X86_64_GAS");
        return ExitCode::FAILURE;
    };
    let program = Program::new(FUNCTIONS);
    println!("{} instructions, from a new assembler to flat code; the best of {ROUNDS} rounds", program.instructions());
    let mut results: Vec<_> = BACKENDS.iter().map(|backend| throughput(&program, backend)).collect();
    results.push(latency(&gas));
    if results.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn assembler(architecture: Architecture) -> Assembler {
    Assembler::new(Target::elf(architecture)).unwrap()
}

#[inline(never)]
fn by_typed_calls(program: &Program, backend: &Backend) -> Vec<u8> {
    let mut asm = assembler(backend.architecture);
    let labels: Vec<_> = (0..program.labels).map(|_| asm.label()).collect();
    (backend.typed)(program, &labels, &mut asm).unwrap();
    asm.finish_flat(ADDRESS, |_| None).unwrap().bytes().to_vec()
}

#[inline(never)]
fn from_text(text: &str, architecture: Architecture) -> Vec<u8> {
    let mut asm = assembler(architecture);
    asm.source("program.s", text);
    asm.finish_flat(ADDRESS, |_| None).unwrap().bytes().to_vec()
}

/// The least seconds that each job takes. They run in turn, so that a busy spell costs all of them alike.
fn best_times(jobs: &[&dyn Fn() -> Vec<u8>], rounds: usize) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; jobs.len()];
    for _ in 0..rounds {
        for (job, best) in jobs.iter().zip(&mut best) {
            let start = Instant::now();
            black_box(job());
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

fn meets(what: &str, ratio: f64, target: f64) -> bool {
    let is_met = ratio >= target;
    println!("  {what}: {ratio:.1} times, against a target of {target}{}", if is_met { "" } else { ": MISSED" });
    is_met
}

/// The time to make the text is not counted.
fn throughput(program: &Program, backend: &Backend) -> bool {
    let text: String = program.steps.iter().map(|&step| (backend.line)(step)).collect();
    let typed = || by_typed_calls(program, backend);
    let parsed = || from_text(&text, backend.architecture);
    let iced = || iced::assemble(program, ADDRESS).unwrap();
    assert!(typed() == parsed(), "typed calls and text must give the same bytes");
    let jobs: [&dyn Fn() -> Vec<u8>; 3] = [&typed, &parsed, &iced];
    let has_peer = backend.architecture == Architecture::X86_64;
    let times = best_times(&jobs[..if has_peer { 3 } else { 2 }], ROUNDS);
    println!("{:?}", backend.architecture);
    for (name, time) in ["typed calls", "text", "iced-x86"].iter().zip(&times) {
        println!("  {name}: {:.1} million instructions a second", program.instructions() as f64 / time / 1e6);
    }
    meets("typed calls to text", times[1] / times[0], 2.0)
        & times.get(2).is_none_or(|iced| meets("typed calls to iced-x86", iced / times[0], 3.0))
}

fn latency(gas: &str) -> bool {
    /// One call is too short for the clock.
    const BATCH: usize = 100;
    let [source, object] =
        ["s", "o"].map(|kind| std::env::temp_dir().join(format!("snippet-{}.{kind}", std::process::id())));
    std::fs::write(&source, SNIPPET).unwrap();
    let spawned = || {
        assert!(Command::new(gas).arg(&source).arg("-o").arg(&object).status().unwrap().success());
        std::fs::read(&object).unwrap()
    };
    let to_object = || {
        let mut asm = assembler(Architecture::X86_64);
        asm.source("snippet.s", black_box(SNIPPET));
        asm.finish().unwrap().to_bytes().unwrap()
    };
    let objects = || (0..BATCH).flat_map(|_| to_object().pop()).collect();
    let flat = || (0..BATCH).flat_map(|_| from_text(black_box(SNIPPET), Architecture::X86_64).pop()).collect();
    let times = best_times(&[&spawned, &objects, &flat], ROUNDS);
    [source, object].iter().for_each(|path| std::fs::remove_file(path).unwrap());
    let [spawn, object, flat] = [times[0], times[1] / BATCH as f64, times[2] / BATCH as f64].map(|time| time * 1e6);
    println!("One instruction: {object:.1} us to an object, {flat:.1} us to flat code, {spawn:.0} us to spawn gas");
    meets("spawning gas to an object in memory", spawn / object, 200.0)
}
