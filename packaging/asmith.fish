# Completion for fish. The flags come from the program's own help.
function __asmith_flags
    set -l words (commandline -opc)
    $words[1] $words[2] --help 2>/dev/null | string match -ra -- '(?<= )--?[A-Za-z0-9][-A-Za-z0-9_]*'
end

complete -c asmith -n __fish_use_subcommand -f -a as -d Assemble
complete -c asmith -n __fish_use_subcommand -f -a nasm -d 'Assemble as NASM does'
complete -c asmith -n __fish_use_subcommand -f -a build -d 'Make an object or a static library'
complete -c asmith -n __fish_use_subcommand -f -a dis -d Disassemble
complete -c asmith -n 'not __fish_use_subcommand' -l target -x \
    -a '{x86_64,i686,aarch64,riscv64,riscv32}-linux-gnu {x86_64,arm64}-apple-macos11
        {x86_64,i686}-w64-mingw32 {x86_64,i686,aarch64}-pc-windows-msvc'
complete -c asmith -n 'not __fish_use_subcommand; and string match -q -- "-*" (commandline -ct)' -a '(__asmith_flags)'
