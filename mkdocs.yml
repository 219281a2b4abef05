site_name: rsdp_verify
site_dir: build/site
# Plain files and no remote script, so the site opens from disk without a network.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
validation:
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""] }
  - toc: { slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_labels: false
            show_attribute_values: false
            merge_init_into_class: true
            group_by_category: false
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }
