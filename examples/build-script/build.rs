fn main() {
    asmith_build::Build::new().define("ANSWER", "42").file("asm/answer.S").compile("answer");
}
