"""What users hold. These classes check arguments, label results and delegate the rest."""
