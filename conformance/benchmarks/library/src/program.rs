//! A seeded program with a compiler's mix of instructions, in terms that every ISA has.

/// Registers are numbers below this.
pub const REGISTERS: usize = 12;
const BLOCKS_IN_FUNCTION: usize = 20;

#[derive(Clone, Copy)]
pub enum Step {
    Move(usize, usize),
    Add(usize, usize),
    AddNumber(usize, i32),
    Number(usize, i32),
    Shift(usize, i32),
    /// A register, a base and an offset.
    Load(usize, usize, i32),
    Store(usize, usize, i32),
    /// To a label.
    Branch(usize),
    Call(usize),
    /// The one step that is no instruction. Another step always follows it.
    Label(usize),
}

pub struct Program {
    pub steps: Vec<Step>,
    pub labels: usize,
}

impl Program {
    pub fn new(functions: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let labels = functions * BLOCKS_IN_FUNCTION;
        let mut steps = Vec::new();
        for label in 0..labels {
            steps.push(Step::Label(label));
            for _ in 0..random.usize(2..12) {
                steps.push(straight_step(&mut random));
            }
            let first = label - label % BLOCKS_IN_FUNCTION;
            steps.push(match random.u8(..4) {
                0 => Step::Call(random.usize(..functions) * BLOCKS_IN_FUNCTION),
                _ => Step::Branch(first + random.usize(..BLOCKS_IN_FUNCTION)),
            });
        }
        Self { steps, labels }
    }

    pub fn instructions(&self) -> usize {
        self.steps.len() - self.labels
    }
}

fn straight_step(random: &mut fastrand::Rng) -> Step {
    let (first, second) = (random.usize(..REGISTERS), random.usize(..REGISTERS));
    match random.u8(..10) {
        0 | 1 => Step::Move(first, second),
        2 => Step::Add(first, second),
        3 => Step::AddNumber(first, random.i32(1..2000)),
        4 => Step::Number(first, random.i32(..).rem_euclid(2000)),
        5 => Step::Shift(first, random.i32(2..32)),
        6..=8 => Step::Load(first, second, 8 * random.i32(1..250)),
        _ => Step::Store(first, second, 8 * random.i32(1..250)),
    }
}
