//! Which of the crate's files import which, read from their source. Test code is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::{self, Visit};
use syn::{Attribute, ItemMod, ItemUse, UseTree, Visibility};

/// As `["link", "line"]`.
pub type Module = Vec<String>;

#[derive(Default)]
struct SourceFile {
    /// The path behind each name that a `use` brings in.
    aliases: BTreeMap<String, Vec<String>>,
    /// The paths that it uses itself. One that it only passes on is not among them.
    paths: Vec<Vec<String>>,
    submodules: Vec<String>,
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        let list = attribute.meta.require_list();
        list.is_ok_and(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
    })
}

impl SourceFile {
    fn add_use(&mut self, mut path: Vec<String>, tree: &UseTree, is_passed_on: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_passed_on);
            }
            UseTree::Group(group) => {
                for tree in &group.items {
                    self.add_use(path.clone(), tree, is_passed_on);
                }
                return;
            }
            UseTree::Glob(_) => return self.paths.push(path),
            UseTree::Name(leaf) => (&leaf.ident, &leaf.ident),
            UseTree::Rename(leaf) => (&leaf.ident, &leaf.rename),
        };
        if name != "self" {
            path.push(name.to_string());
            self.aliases.insert(alias.to_string(), path.clone());
        }
        if !is_passed_on {
            self.paths.push(path);
        }
    }
}

impl Visit<'_> for SourceFile {
    fn visit_item_use(&mut self, item: &ItemUse) {
        let is_passed_on = !matches!(item.vis, Visibility::Inherited);
        self.add_use(Vec::new(), &item.tree, is_passed_on);
    }

    fn visit_item_mod(&mut self, item: &ItemMod) {
        if item.content.is_none() && !is_for_tests(&item.attrs) {
            self.submodules.push(item.ident.to_string());
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            let names = path.segments.iter().map(|step| step.ident.to_string());
            self.paths.push(names.collect());
        }
        visit::visit_path(self, path);
    }
}

fn read_all(module: Module, files: &mut BTreeMap<Module, SourceFile>) {
    let place = Path::new("src").join(module.join("/"));
    let places = [
        place.with_extension("rs"),
        place.join("mod.rs"),
        place.join("lib.rs"),
    ];
    let path = places.iter().find(|path| path.is_file()).unwrap();
    let mut file = SourceFile::default();
    file.visit_file(&syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap());
    for name in &file.submodules {
        read_all([&module[..], std::slice::from_ref(name)].concat(), files);
    }
    files.insert(module, file);
}

/// The file that defines what `path` names in `from`; `from` itself for another crate's item.
fn resolve(files: &BTreeMap<Module, SourceFile>, from: &Module, path: &[String]) -> Module {
    let mut module = from.clone();
    for (index, name) in path.iter().enumerate() {
        let file = &files[&module];
        match name.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if file.submodules.contains(name) => module.push(name.clone()),
            _ => {
                let Some(alias) = file.aliases.get(name).filter(|alias| alias[0] != *name) else {
                    break;
                };
                return resolve(files, &module, &[alias, &path[index + 1..]].concat());
            }
        }
    }
    module
}

/// For each file, the others that it imports from.
pub fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut files = BTreeMap::new();
    read_all(Module::new(), &mut files);
    let mut imports = BTreeMap::new();
    for (module, file) in &files {
        let sources = file.paths.iter().map(|path| resolve(&files, module, path));
        imports.insert(
            module.clone(),
            sources.filter(|source| source != module).collect(),
        );
    }
    imports
}
