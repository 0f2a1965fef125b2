#compdef asmith
# Completion for zsh. The flags come from the program's own help.
if (( CURRENT == 2 )); then
  compadd -- as nasm build dis --help --version
elif [[ $words[CURRENT-1] == --target ]]; then
  compadd -- {x86_64,i686,aarch64,riscv64,riscv32}-linux-gnu {x86_64,arm64}-apple-macos11 \
    {x86_64,i686}-w64-mingw32 {x86_64,i686,aarch64}-pc-windows-msvc
elif [[ $PREFIX == -* ]]; then
  compadd -- $($words[1] $words[2] --help 2>/dev/null | grep -oE ' --?[A-Za-z0-9][-A-Za-z0-9_]*')
else
  _files
fi
