# Your own recording: dataset.path=FILE.
_target_: experiments.datasets.file.File
units: null
rate: null
subject: null
take: null
