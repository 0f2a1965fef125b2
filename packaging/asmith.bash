# Completion for bash. The flags come from the program's own help.
_asmith() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words
  if ((COMP_CWORD == 1)); then
    words='as nasm build dis --help --version'
  elif [[ $previous == --target ]]; then
    words=$(echo {x86_64,i686,aarch64,riscv64,riscv32}-linux-gnu {x86_64,arm64}-apple-macos11 \
      {x86_64,i686}-w64-mingw32 {x86_64,i686,aarch64}-pc-windows-msvc)
  elif [[ $current == -* ]]; then
    words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -oE ' --?[A-Za-z0-9][-A-Za-z0-9_]*=?')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
  [[ ${COMPREPLY[0]} != *[=-] ]] || compopt -o nospace
}
complete -o default -F _asmith asmith
