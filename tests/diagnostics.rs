//! One small bad model for each diagnostic, and exactly what the command says of it.
//!
//! A model that needs flags names them in its first line: `# Run with --set n=3`.

use std::process::Command;

#[test]
fn each_bad_model_is_explained() {
    insta::glob!("diagnostics/*.model", |path| {
        let text = std::fs::read_to_string(path).unwrap();
        let flags = text.lines().next().and_then(|line| line.strip_prefix("# Run with "));
        let output = Command::new(env!("CARGO_BIN_EXE_imela"))
            .current_dir(path.parent().unwrap())
            .arg("solve")
            .arg(path.file_name().unwrap())
            .args(flags.unwrap_or_default().split_whitespace())
            .env("NO_COLOR", "1")
            .output()
            .unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(if said.starts_with("warning") { 0 } else { 2 }), "{said}");
        insta::with_settings!(
            { snapshot_path => "diagnostics", prepend_module_to_snapshot => false, snapshot_suffix => "", omit_expression => true },
            { insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), said) }
        );
    });
}
