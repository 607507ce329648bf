format: jb-book
root: book/intro
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: notebooks/01_pollen_and_climate
  - chapters: # an interlude, which takes no number
      - file: notebooks/01b_bart
        sections:
          - file: notebooks/01c_testing_bart
  - numbered: 1
    chapters:
      - file: notebooks/02_forward_model
        sections:
          - file: notebooks/02b_forward_sampler
      - file: notebooks/03_cut_posterior
      - file: notebooks/04_samplers
        sections:
          - file: notebooks/04b_slice_sampling
      - file: notebooks/05_simulations
        sections:
          - file: notebooks/05b_structural_zeros
      - file: notebooks/06_relationships
      - file: notebooks/07_validation
      - file: notebooks/08_monticchio
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/09_beyond_the_paper
        sections:
          - file: notebooks/09b_judging
          - file: notebooks/09c_doubts
      - file: notebooks/10_your_own_core
      - file: notebooks/11_time
        sections:
          - file: notebooks/11b_histories
          - file: notebooks/11c_ages
      - file: notebooks/12_northern
      - file: notebooks/13_past
        sections:
          - file: notebooks/13b_choices
  - caption: Appendix to the paper
    numbered: 1
    chapters:
      - file: notebooks/14_reproducing
  - caption: For researchers
    numbered: 1
    chapters:
      - file: notebooks/15_regions
      - file: notebooks/16_your_own_method
      - file: notebooks/17_not_only_pollen
  - caption: How to
    chapters:
      - file: book/rerun
      - file: book/teaching
      - file: book/contributing
  - caption: Reference
    chapters:
      - file: book/method
      - file: book/glossary
      - file: book/paper_map
      - file: book/differences
      - file: book/api
      - file: book/cli
      - file: book/calibrations
      - file: book/proxies
      - file: book/formats
      - file: book/stored_files
      - file: book/benchmarks
      - file: book/references
